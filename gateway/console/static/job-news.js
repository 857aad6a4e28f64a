// A crew that is driving does not watch its screen, so a job that is called off or moved must ring.

import { stored } from "./outbox.js";
import { all, randomId, toast } from "./page.js";

const endedHere = new Set();
let known = new Map();

function ring(text) {
  toast("refusal", text).dataset.alarm = randomId();
}

document.addEventListener("outbox", () => {
  for (const { operation, fields } of stored().waiting) {
    const { incidentID, step } = Object.fromEntries(fields);
    if (operation === "Decline" || step === "finished") endedHere.add(incidentID);
  }
});

document.addEventListener("rendered", () => {
  const current = new Map(all("[data-job]").map(({ dataset }) => [dataset.job, { ...dataset }]));
  for (const [id, before] of known) {
    if (current.has(id)) {
      if (current.get(id).place !== before.place) ring(before.ifMoved);
    } else if (!endedHere.delete(id)) {
      ring(before.ifGone);
    }
  }
  known = current;
});
