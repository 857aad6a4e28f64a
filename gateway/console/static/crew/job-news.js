// A crew that is driving does not watch its screen, so whatever changes in its job must ring.
//   data-news    stays marked, across reloads, until the crew says that it has seen it
//   data-value   but only once this differs from what the crew last saw

import { stored } from "./outbox.js";
import { emit, on, query, queryAll, randomId, toast } from "../shared/page.js";

const KEY = `seen ${query("main").dataset.unit}`;
const endedHere = new Set();
let known = new Map();

function markNews(justSeen = []) {
  if (!query("#unit")) return; // the job has not loaded, which is not the same as having none
  const seen = (query("[data-job]") && JSON.parse(localStorage.getItem(KEY))) || {};
  for (const mark of queryAll("[data-news]")) {
    const { news, value } = mark.dataset;
    if (justSeen.includes(mark) || (value && !(news in seen))) seen[news] = value ?? "";
    mark.hidden = seen[news] === (value ?? "");
  }
  localStorage.setItem(KEY, JSON.stringify(seen));
}

function see(marks) {
  markNews(marks);
  emit("rendered");
}

on("click", "[data-news] button", (button) => see([button.closest("[data-news]")]));
// The order's own notes are read before it is accepted.
on("sending", "#answer form", (form) => see(queryAll("[data-news]", form.closest("section"))));
// Before the alarms look, or each redraw would make a silenced mark sound again.
document.addEventListener("rendered", () => markNews(), { capture: true });

document.addEventListener("outbox", () => {
  for (const { operation, fields } of stored().waiting) {
    const { incidentID, step } = Object.fromEntries(fields);
    if (operation === "Decline" || step === "finished") endedHere.add(incidentID);
  }
});

document.addEventListener("rendered", () => {
  const current = new Map(queryAll("[data-job]").map(({ dataset }) => [dataset.job, dataset.ifGone]));
  for (const [id, ifGone] of known) {
    if (!current.has(id) && !endedHere.delete(id)) toast("refusal", ifGone).dataset.alarm = randomId();
  }
  known = current;
});
