// Calls that are typed but not saved. They outlive a reload, and New call sets one aside instead of typing into it.

import { pinnedFor } from "./addresses.js";
import { requestIds } from "../shared/forms.js";
import { place } from "../map/map.js";
import { isChanged } from "../shared/morph.js";
import { element, emit, on, query, queryAll } from "../shared/page.js";

const [form, list] = [query("#call-form"), query("#unsaved")];
const { user, title } = list.dataset;
const stored = JSON.parse(sessionStorage.getItem("calls"));
let aside = stored?.user === user ? stored.aside : [];

const fields = () => queryAll("[name]:not([type=hidden])", form);
const isTick = (field) => field.type === "radio" || field.type === "checkbox";
const keyOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);

/** Null if the form is untouched. */
function read() {
  const { latitude, longitude } = form.elements;
  if (!latitude.value && !fields().some(isChanged)) return null;
  return {
    values: Object.fromEntries(fields().map((field) => [keyOf(field), isTick(field) ? field.checked : field.value])),
    point: latitude.value ? [Number(latitude.value), Number(longitude.value)] : [],
    marks: { byAddress: form.dataset.byAddress, chosenPriority: form.dataset.chosenPriority },
    pinnedFor: pinnedFor.get(form),
    requestId: requestIds.get(form), // so that a call which did arrive is not saved twice
  };
}

function write(call) {
  for (const field of fields()) field[isTick(field) ? "checked" : "value"] = call.values[keyOf(field)] ?? "";
  Object.assign(form.dataset, Object.fromEntries(Object.entries(call.marks).filter(([, mark]) => mark)));
  place(form, call.point);
  pinnedFor.set(form, call.pinnedFor);
  if (call.requestId) requestIds.set(form, call.requestId);
  emit("filled", null, form);
}

const keep = () => sessionStorage.setItem("calls", JSON.stringify({ user, open: read(), aside }));

function showAside() {
  const buttons = aside.map((call) => {
    const { address, reason, callerPhone, callerName, notes } = call.values;
    const about = [address, reason, callerPhone, callerName, notes].filter(Boolean).join(" · ");
    const link = element("a", { class: "note", href: "#call" }, element("b", {}, title), element("span", {}, about));
    link.addEventListener("click", () => open(call));
    return link;
  });
  list.replaceChildren(...buttons);
  keep();
}

/** Put this call in the form, or with none begin a new one. */
function open(call) {
  aside = [...aside.filter((other) => other !== call), read()].filter(Boolean);
  form.reset();
  if (call) write(call);
  showAside();
}

if (form) {
  if (stored?.user === user && stored.open) write(stored.open);
  showAside();
  query("#new-call").addEventListener("click", () => open());
  for (const type of ["input", "click", "placed", "sent", "refused", "done"]) on(type, "#call-form", keep);
  on("reset", "#call-form", () => setTimeout(keep));
  document.addEventListener("saved", ({ detail: requestId }) => {
    aside = aside.filter((call) => call.requestId !== requestId);
    showAside();
  });
}
