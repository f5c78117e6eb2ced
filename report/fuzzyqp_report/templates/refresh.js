// Keeps the page of progress up to date. It changes only what differs, so that other text stays selected.
"use strict";
const PAUSE = 2000;
const PATIENCE = 5000;
const TIMEOUT = 30000;
const state = document.getElementById("state");
let asOf = new Date();

function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || !old.attributes) {
    old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const before = [...old.childNodes];
  const after = [...fresh.childNodes];
  // What is equal at the end stays in place, even if something has come or gone above it.
  let kept = null;
  while (before.length && before.at(-1).isEqualNode(after.at(-1) ?? null)) {
    kept = before.pop();
    after.pop();
  }
  for (const node of before.splice(after.length)) node.remove();
  for (const node of after.splice(before.length)) old.insertBefore(node, kept);
  before.forEach((node, k) => update(node, after[k]));
}

function warn() {
  state.className = "warnings";
  state.textContent = `The server does not answer, so what is below is out of date. It is as of ${asOf.toLocaleString()}.`;
}

async function refresh() {
  // A server that hangs gives no error, and one that is merely slow is still waited for.
  const overdue = setTimeout(warn, PATIENCE);
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT) });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    update(document.querySelector("main"), page.querySelector("main"));
    asOf = new Date();
    state.className = "soft";
    state.textContent = `As of ${asOf.toLocaleTimeString()}.`;
  } catch {
    warn();
  }
  clearTimeout(overdue);
  setTimeout(refresh, PAUSE);
}
setTimeout(refresh, PAUSE);
