// A long list marked data-roving is one stop for Tab. The arrow keys move within it.

import { on, queryAll } from "./page.js";

const itemsOf = (list) => queryAll("a[href]:not([aria-hidden]), button", list);

export function keepOneStop() {
  for (const list of queryAll("[data-roving]")) {
    const items = itemsOf(list);
    const stop = items.find((item) => item === document.activeElement) ?? items[0];
    for (const item of items) item.tabIndex = item === stop ? 0 : -1;
  }
}

on("keydown", "[data-roving]", (list, event) => {
  const items = itemsOf(list);
  const index = items.indexOf(event.target);
  const next = items[{ ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: items.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  next.focus();
});
on("focusin", "[data-roving]", keepOneStop);
document.addEventListener("rendered", keepOneStop);
