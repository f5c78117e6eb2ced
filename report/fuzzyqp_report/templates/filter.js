// The filter of the table of instances. It takes what `report --instances` does, and parts of names too.
"use strict";
const folded = text => String(text).normalize().toLowerCase();

// A test for a pattern with *, ? and [abc], or null if the text is no pattern.
function patternTest(text) {
  if (!/[*?]|\[.+\]/.test(text)) return null;
  const source = text.replace(/\[(!?)([^\]]+)\]|\*+|./gs, (part, not, set) =>
    set ? `[${not && "^"}${set.replace(/[\\^[]/g, "\\$&")}]`
      : part[0] === "*" ? ".*" : part === "?" ? "." : part.replace(/[^\w\s]/, "\\$&"));
  try {
    const pattern = new RegExp(`^${source}$`, "s");
    return name => pattern.test(name);
  } catch {
    return () => false;  // such as [z-a]
  }
}

function valueTest(wanted) {
  const fits = patternTest(wanted);
  return value => value !== null && (Number(value) === Number(wanted) || folded(value) === wanted || fits?.(folded(value)));
}

// A row must pass a term of each kind: one kind for each attribute, one for patterns and whole names,
// and one for each other word.
function parseFilter(text, attributes, rows) {
  const whole = folded(text).trim(), kinds = new Map(), keys = attributes.map(folded);
  const add = (kind, test) => kinds.set(kind, [...kinds.get(kind) ?? [], test]);
  const names = new Set(rows.map(row => folded(row.name)));
  if (names.has(whole)) return row => folded(row.name) === whole;
  // A comma separates values, unless another attribute follows it.
  const terms = whole.replace(/\s*([=,])\s*/g, "$1").split(/\s+|,(?=\w+=)(?![^(]*\))/).filter(Boolean);
  for (const term of terms) {
    const [, key, values] = term.match(/^([^=]*)=(.*)$/s) ?? [], k = keys.indexOf(key), fits = patternTest(term);
    const inName = row => folded(row.name).replaceAll(", ", ",").includes(term);
    const listed = term.split(",").filter(Boolean);
    if (k >= 0) {
      for (const test of values.split(",").filter(Boolean).map(valueTest)) add(k, row => test(row.attributes[k]));
    } else if (listed.every(name => names.has(name))) {
      add("*", row => listed.includes(folded(row.name)));
    } else if (fits) {
      add("*", row => fits(folded(row.name).replaceAll(", ", ",")) || inName(row));
    } else {
      add(term, row => inName(row) || row.attributes.some(valueTest(term)));
    }
  }
  return row => [...kinds.values()].every(tests => tests.some(test => test(row)));
}
