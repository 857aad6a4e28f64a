// The form for a new call.

import { submit } from "./forms.js";
import { show } from "./live.js";
import { all, on, one, page, words } from "./page.js";

const form = one("#call-form");
const SHORTEST_PHONE = 6;

function showPlace() {
  const [latitude, longitude] = [form.elements.latitude.value, form.elements.longitude.value];
  const doubt = form.dataset.byAddress === "approximate" ? ` (${words.approximate})` : "";
  one("#placed").hidden = !latitude;
  one("#placed").classList.toggle("warn", Boolean(doubt));
  one("#placed output").textContent = `${latitude}, ${longitude}${doubt}`;
  show(one("#nearby"), latitude ? `${page.root}/desk/nearby?${new URLSearchParams({ latitude, longitude })}` : null);
}

function showProcedure() {
  const typed = form.elements.reason.value.trim().toLowerCase();
  const listed = all("#reasons option").find((option) => option.value.toLowerCase() === typed);
  if (listed) form.elements.priority.value = listed.dataset.priority;
  Object.assign(one("#procedure"), { textContent: listed?.dataset.procedure, hidden: !listed?.dataset.procedure });
}

function showHistory() {
  const digits = form.elements.callerPhone.value.replace(/\D/g, "");
  show(one("#caller"), digits.length < SHORTEST_PHONE ? null : `${page.root}/desk/caller`, { "X-Phone": digits });
}

function showKind() {
  for (const fields of all("[data-kind]", form)) fields.disabled = fields.dataset.kind !== form.elements.kind.value;
}

if (form) {
  form.addEventListener("placed", showPlace);
  form.addEventListener("addressed", () => form.elements.reason.focus());
  form.elements.reason.addEventListener("input", showProcedure);
  form.elements.callerPhone.addEventListener("input", showHistory);
  form.elements.kind.addEventListener("change", showKind);
  form.addEventListener("reset", () => setTimeout(() => [showProcedure, showHistory, showKind].forEach((step) => step())));
  form.addEventListener("done", ({ detail }) => {
    document.activeElement.blur();
    location.hash = `incidents/${detail.incidentID}`;
  });
  on("click", "[data-same-incident]", (button) => {
    const data = new FormData(form);
    data.set("incidentID", button.dataset.sameIncident);
    submit(form, "AddCallAndNotes", data);
  });
}
