// Outside a field, a key presses what has it as data-key. For data-focus-key it only moves there: Enter confirms.

import { isShown, on, query, queryAll } from "./page.js";

// They can be turned off, because speech input and an unsteady hand press them by accident.
export const hasSingleKeys = () => localStorage.getItem("single keys") !== "off";
for (const tick of queryAll("#single-keys")) {
  tick.checked = hasSingleKeys();
  tick.addEventListener("change", () => localStorage.setItem("single keys", tick.checked ? "on" : "off"));
}

on("click", "[data-skip]", (link, event) => {
  event.preventDefault();
  const target = query(link.hash) ?? query("main");
  target.tabIndex = -1;
  target.focus();
});

document.addEventListener("keydown", (event) => {
  const field = event.target.closest("input, textarea, select");
  if (event.defaultPrevented || event.target.closest("dialog")) return;
  if (event.key === "Escape") return event.target.blur?.();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && field?.form) {
    event.preventDefault();
    return field.form.requestSubmit();
  }
  if (field || !hasSingleKeys() || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  const target = queryAll("[data-key], [data-focus-key]").find(
    (node) => (node.dataset.key ?? node.dataset.focusKey) === key && isShown(node),
  );
  if (!target) return;
  event.preventDefault();
  if (target.dataset.focusKey || target.matches("input")) target.focus();
  else target.click();
});
