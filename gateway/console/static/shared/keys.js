// Outside a field, a key presses what has it as data-key. For data-focus-key it only moves there: Enter confirms.

import { isShown, queryAll } from "./page.js";

document.addEventListener("keydown", (event) => {
  const field = event.target.closest("input, textarea, select");
  if (event.defaultPrevented || event.target.closest("dialog")) return;
  if (event.key === "Escape") return event.target.blur?.();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && field?.form) {
    event.preventDefault();
    return field.form.requestSubmit();
  }
  if (field || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  const target = queryAll("[data-key], [data-focus-key]").find(
    (node) => (node.dataset.key ?? node.dataset.focusKey) === key && isShown(node),
  );
  if (!target) return;
  event.preventDefault();
  if (target.dataset.focusKey || target.matches("input")) target.focus();
  else target.click();
});
