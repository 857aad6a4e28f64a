// The crew's screen: it stays usable without signal, and reports the phone's position.

import "./job-news.js";
import "../map/map.js";
import { clear, run } from "../shared/forms.js";
import { isChanged, morph } from "../shared/morph.js";
import { change, enqueue, stored } from "./outbox.js";
import { element, emit, on, page, query, queryAll, randomId, toast, words } from "../shared/page.js";

const POSITION_MS = 10_000;
const DOUBLE_TAP_MS = 700;
const ROUGHEST_METERS = 300;
const follow = query("[name=follow]");

function queue(form, data) {
  const fields = [...data];
  const isSame = (entry) => entry.operation === form.dataset.op && String(entry.fields) === String(fields);
  if (stored().waiting.slice(-1).some(isSame)) return; // a double tap
  const typed = queryAll("input:not([type=hidden]), select, [name=member]", form).filter((field) => field.value);
  const summary = typed.map((field) => `${field.labels?.[0]?.firstChild.textContent ?? ""} ${field.value}`).join(", ");
  enqueue({ id: randomId(), operation: form.dataset.op, fields, title: query("button", form).textContent, summary });
  clear(form);
  if (form.closest(".steps")) holdSteps();
}

/** The next step slides under the finger, and only a dispatcher can take a step back. */
function holdSteps() {
  query("#job").classList.add("held");
  setTimeout(() => query("#job").classList.remove("held"), DOUBLE_TAP_MS);
}

function line(entry, state, ...more) {
  const time = new Date(entry.enteredAt).toTimeString().slice(0, 5);
  const text = element("span", { class: "grow" }, element("b", {}, `${state}: `), `${time} ${entry.title} ${entry.summary}`);
  const look = entry.why ? { class: "problem", "data-alarm": `refused-${entry.id}` } : { class: "waiting" };
  return element("li", { id: `entry-${entry.id}`, ...look }, text, ...more);
}

const isForHelp = (entry) => entry.operation === "SendUnitMessage" && entry.fields.some(([name]) => name === "kind");
const useRadio = () => element("p", { class: "problem" }, query("#outbox").dataset.useRadio);

function showOutbox() {
  const { waiting, refused } = stored();
  const dismiss = (entry) => element("button", { "data-dismiss": entry.id }, words.dismiss);
  const lines = [
    ...refused.map((entry) => line(entry, words.refused, element("p", {}, entry.why), dismiss(entry))),
    ...waiting.map((entry) => line(entry, words.waiting, ...(isForHelp(entry) ? [useRadio()] : []))),
  ];
  morph(query("#outbox"), element("ul", {}, ...lines));
}

/** Without signal the server cannot move the buttons on, so do it here. */
function showSteps() {
  const taken = stored().waiting.map((entry) => String(entry.fields));
  const isTaken = (form) => taken.includes(String([...new FormData(form)]));
  for (const group of queryAll("[data-steps]")) {
    const steps = [...group.children];
    const isDeclined = queryAll("[data-op=Decline]", group).some(isTaken);
    const last = steps.findLastIndex((step) => isDeclined || queryAll("form", step).some(isTaken));
    steps.forEach((step, index) => {
      step.hidden = index <= last;
      step.classList.toggle("next", index === last + 1);
    });
  }
}

/** A patient who was added without signal has no ID yet, so the forms name the entry that will bring one. */
function showDrafts() {
  const unsent = stored().waiting.filter((entry) => entry.operation === "AddPatient");
  for (const entry of unsent.filter((entry) => !document.getElementById(`draft-${entry.id}`))) {
    const draft = query("#draft").content.firstElementChild.cloneNode(true);
    draft.id = `draft-${entry.id}`;
    query("small", draft).textContent = entry.summary;
    for (const field of queryAll("[name=patientID]", draft)) field.value = entry.id;
    query("#drafts").append(draft);
  }
  for (const draft of queryAll("#drafts > *")) {
    const isInUse = queryAll("input, select", draft).some((field) => isChanged(field) || field === document.activeElement);
    if (!isInUse && !unsent.some((entry) => draft.id === `draft-${entry.id}`)) draft.remove();
  }
}

/** Not queued: an old position is of no use, and the next comes soon. */
function reportPosition() {
  if (!follow.checked) return;
  const send = async ({ coords: { latitude, longitude, accuracy } }) => {
    if (accuracy <= ROUGHEST_METERS) await run("ReportPosition", new URLSearchParams({ latitude, longitude }));
  };
  const giveUp = (error) => {
    if (error.code !== error.PERMISSION_DENIED) return;
    setFollowing(false);
    toast("refusal", words.noPosition);
  };
  navigator.geolocation.getCurrentPosition(send, giveUp, { enableHighAccuracy: true, timeout: POSITION_MS });
}

function setFollowing(isOn) {
  follow.checked = isOn;
  localStorage.setItem("follow", isOn ? "yes" : "");
  reportPosition();
}

/** A phone that sleeps sends no position and sounds no order. */
const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(() => null);

async function keepForNoSignal() {
  await navigator.serviceWorker.register(`${page.root}/phone-worker.js`);
  const files = JSON.parse(query("main").dataset.files).map((name) => `static/${name}`);
  const paths = [...files, "leaflet/leaflet.js", "leaflet/leaflet.css", "crew", "crew/job"];
  await (await caches.open("crew")).addAll(paths.map((path) => `${page.root}/${path}`));
}

on("sending", "form", (form, event) => {
  event.preventDefault();
  if (form.dataset.op === "ReportPosition") setFollowing(false); // or the phone would put it straight back
  queue(form, event.detail);
});
on("click", "[data-news] button", holdSteps);
on("click", "[data-dismiss]", ({ dataset }) => {
  change((outbox) => (outbox.refused = outbox.refused.filter((entry) => entry.id !== dataset.dismiss)));
});
for (const type of ["outbox", "rendered"]) {
  for (const update of [showOutbox, showSteps, showDrafts]) document.addEventListener(type, update);
}
follow.addEventListener("change", () => setFollowing(follow.checked));
document.addEventListener("visibilitychange", stayAwake);
setInterval(reportPosition, POSITION_MS);
setFollowing(Boolean(localStorage.getItem("follow")));
stayAwake();
emit("outbox");
if (navigator.serviceWorker) keepForNoSignal().catch(() => null);
