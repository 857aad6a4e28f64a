// Everything that a crew enters is stored on the phone first, then sent in order, once, with how long it waited.

import { run } from "../shared/forms.js";
import { emit, query, queryAll, toast } from "../shared/page.js";

const RETRY_MS = 2000;
const NEEDS_A_NEW_SESSION = ["Unauthorized", "Forbidden"];
const KEY = `outbox ${query("main").dataset.unit}`;
let isSending = false;

/** `waiting` and `refused` hold entries; `patients` has the IDs that the server gave to patients added here. */
export const stored = () => ({ waiting: [], refused: [], patients: {}, ...JSON.parse(localStorage.getItem(KEY)) });

export function change(edit) {
  const outbox = stored();
  edit(outbox);
  localStorage.setItem(KEY, JSON.stringify(outbox));
  emit("outbox");
}

export function enqueue(entry) {
  change((outbox) => outbox.waiting.push({ ...entry, enteredAt: Date.now() }));
  sendAll();
}

async function send(entry) {
  const body = new URLSearchParams([...entry.fields, ["requestID", entry.id]]);
  const patientID = stored().patients[body.get("patientID")];
  if (patientID) body.set("patientID", patientID);
  const answer = await run(entry.operation, body, { "X-Waited-Ms": Math.max(0, Date.now() - entry.enteredAt) });
  if (!answer || NEEDS_A_NEW_SESSION.includes(answer.fault)) return false;
  change((outbox) => {
    outbox.waiting = outbox.waiting.filter((other) => other.id !== entry.id);
    if (answer.fault) outbox.refused.push({ ...entry, why: answer.text });
    if (answer.patientID) outbox.patients[entry.id] = answer.patientID;
  });
  const shown = queryAll(".toast p").map((text) => text.textContent);
  for (const warning of answer.warnings ?? []) if (!shown.includes(warning)) toast("warning", warning);
  emit("decided");
  return true;
}

async function sendAll() {
  if (isSending) return;
  isSending = true;
  try {
    while (stored().waiting.length && (await send(stored().waiting[0])));
  } finally {
    isSending = false;
  }
}

addEventListener("online", sendAll);
setInterval(sendAll, RETRY_MS);
