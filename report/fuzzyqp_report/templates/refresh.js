// Keeps the page of progress up to date. It changes only what differs, so that selected text stays selected.
"use strict";
const isSelected = node => !getSelection().isCollapsed && getSelection().containsNode(node, true);

function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const [before, after] = [old, fresh].map(node => [...node.childNodes]);
  if (old.nodeName !== fresh.nodeName || !old.attributes || before.length !== after.length) {
    if (!isSelected(old)) old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  before.forEach((node, k) => update(node, after[k]));
}

async function refresh() {
  const state = document.getElementById("state");
  let news;
  try {
    const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
    update(document.querySelector("main"), page.querySelector("main"));
    news = `As of ${new Date().toLocaleTimeString()}.`;
  } catch {
    news = "The server does not answer, so what is below is out of date.";
  }
  if (!isSelected(state)) state.textContent = news;
  setTimeout(refresh, 2000);
}
setTimeout(refresh, 2000);
