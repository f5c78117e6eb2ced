// The table of instances. Only one page of it is ever in the document, so its length does not matter.
"use strict";
const data = JSON.parse(document.getElementById("instance-data").textContent);
const [filter, measure, table, position, previous, next] =
  ["filter", "measure", "instance-table", "position", "previous", "next"].map(id => document.getElementById(id));
const PAGE = 50;
let sorting = null, descending = false, page = 0;

const digits = value => value === null ? "–" : String(Number(value.toPrecision(7)));
const percent = value => value === null ? "–" : Number((100 * value).toPrecision(3)) + "%";
// An entry is low, mode, high, best, median, gap and hit rate, or else why there is no value.
const measures = {
  gap: [entry => entry[5], entry => percent(Math.abs(entry[5]) < 1e-7 ? 0 : entry[5])],
  value: [entry => entry[1], entry => entry[0] === entry[2] ? digits(entry[1]) : `(${entry.slice(0, 3).map(digits).join(", ")})`],
  best: [entry => entry[3], entry => digits(entry[3])],
  median: [entry => entry[4], entry => digits(entry[4])],
  hits: [entry => entry[6], entry => percent(entry[6])],
};

function triangles(entries) {
  const space = "http://www.w3.org/2000/svg", picture = document.createElementNS(space, "svg");
  const ends = entries.filter(Array.isArray).flatMap(entry => entry.slice(0, 3));
  const low = Math.min(...ends), span = Math.max(...ends) - low;
  const x = value => (span ? 3 + 174 * (value - low) / span : 90).toFixed(1);
  picture.setAttribute("width", 180);
  picture.setAttribute("height", 28);
  // Drawn last to first, and the later ones wider, so that equal triangles can all be seen.
  [...entries.entries()].reverse().forEach(([k, entry]) => {
    if (!Array.isArray(entry)) return;
    const line = picture.appendChild(document.createElementNS(space, "polyline"));
    line.setAttribute("points", `${x(entry[0])},26 ${x(entry[1])},3 ${x(entry[2])},26`);
    Object.assign(line.style, { fill: "none", stroke: data.colours[k], strokeWidth: k ? 2.2 : 1.2 });
    line.appendChild(document.createElementNS(space, "title")).textContent =
      `${data.labels[k]}: ${measures.value[1](entry)}`;
  });
  return picture;
}

const columns = [
  { title: "instance", key: row => row[0] },
  { title: "fuzzy values", show: row => triangles(row[3]) },
  ...data.labels.map((title, k) => ({
    title, colour: data.colours[k], number: true,
    key: row => Array.isArray(row[3][k]) ? measures[measure.value][0](row[3][k]) : null,
    show: row => Array.isArray(row[3][k]) ? measures[measure.value][1](row[3][k]) : row[3][k],
  })),
  { title: "target", number: true, key: row => row[2], show: row => digits(row[2]) },
  ...data.attributes.map((title, k) => ({ title, key: row => row[1][k] })),
];
const byName = new Intl.Collator("en", { numeric: true }).compare;

function compare(one, other) {
  const [a, b] = [one, other].map(sorting.key);
  if (a === null || b === null) return (a === null) - (b === null);
  const order = typeof a === "number" && typeof b === "number" ? a - b : byName(String(a), String(b));
  return descending ? -order : order;
}

function matches(row, word) {
  const pairs = data.attributes.map((key, k) => `${key}=${row[1][k]}`.toLowerCase());
  return row[0].toLowerCase().includes(word) || pairs.some(pair => pair === word || pair.endsWith("=" + word));
}

function draw() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  const rows = data.rows.filter(row => words.every(word => matches(row, word)));
  if (sorting) rows.sort(compare);
  const shown = rows.slice(page * PAGE, (page + 1) * PAGE);
  table.tBodies[0].replaceChildren();
  for (const row of shown) {
    const line = table.tBodies[0].insertRow();
    for (const column of columns) {
      const cell = line.insertCell();
      cell.append((column.show || column.key)(row) ?? "–");
      cell.classList.toggle("number", Boolean(column.number));
    }
  }
  position.textContent = rows.length ? `${page * PAGE + 1} to ${page * PAGE + shown.length} of ${rows.length}` : "none";
  previous.disabled = page === 0;
  next.disabled = (page + 1) * PAGE >= rows.length;
}

function redraw(toPage = 0) {
  page = toPage;
  draw();
}

const head = table.tHead.insertRow();
for (const column of columns) {
  const cell = head.appendChild(document.createElement("th"));
  cell.classList.toggle("number", Boolean(column.number));
  if (column.colour) {
    Object.assign(cell.appendChild(document.createElement("span")), { textContent: "▬ " }).style.color = column.colour;
  }
  const label = cell.appendChild(document.createElement(column.key ? "button" : "span"));
  label.textContent = column.title;
  if (!column.key) continue;
  label.addEventListener("click", () => {
    descending = sorting === column && !descending;
    sorting = column;
    for (const other of head.cells) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", descending ? "descending" : "ascending");
    redraw();
  });
}
filter.addEventListener("input", () => redraw());
measure.addEventListener("change", () => redraw());
previous.addEventListener("click", () => redraw(page - 1));
next.addEventListener("click", () => redraw(page + 1));
draw();
