// Tells the server which incident this screen has open, and shows who else has it open.

import { run } from "../shared/forms.js";
import { query, randomId } from "../shared/page.js";

const ASKED_EVERY_MS = 4000;
const [note, detail] = [query("#viewers"), query("#detail")];
const screenID = sessionStorage.getItem("screen") ?? randomId();
let told = null;

async function tell() {
  const incidentID = detail.dataset.about ?? "";
  if (incidentID !== told) note.hidden = true;
  else if (!incidentID) return;
  told = incidentID;
  const names = (await run("ViewIncident", new URLSearchParams({ screenID, incidentID })))?.viewers ?? [];
  if (incidentID !== told) return;
  const text = note.dataset.text.replace("{names}", () => names.map((name) => name.replace(/^user:/, "")).join(", "));
  if (note.textContent !== text) note.textContent = text;
  note.hidden = !names.length;
}

sessionStorage.setItem("screen", screenID);
document.addEventListener("panel", tell);
setInterval(tell, ASKED_EVERY_MS);
