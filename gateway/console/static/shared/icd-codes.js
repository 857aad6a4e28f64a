// A field with data-icd suggests codes from the site's catalogue as it is typed. Without signal, a typed code still works.

import { element, on, page, query, queryAll, request, words } from "./page.js";

const PAUSE_MS = 200;
const list = element("ul", { class: "suggestions", role: "listbox", "aria-label": words.matches, "data-own": "" });
let typing;

async function suggest(input) {
  const text = input.value.trim();
  let codes = [];
  try {
    // Posted, because what is typed here says what is wrong with a patient, and proxies log addresses.
    const body = new URLSearchParams({ kind: input.dataset.icd, text });
    if (text.length > 1) codes = (await (await request(`${page.root}/patients/codes`, { method: "POST", body })).json()).code ?? [];
  } catch {}
  if (text !== input.value.trim() || document.activeElement !== input) return;
  list.replaceChildren(...codes.map((code) => option(input, code)));
  if (!codes.length) return list.remove();
  input.after(list);
  list.scrollIntoView({ block: "nearest" });
}

function option(input, { icd, description }) {
  const item = element("li", { role: "option" }, element("b", {}, icd), element("span", { class: "grow" }, description));
  item.addEventListener("mousedown", (event) => event.preventDefault());
  item.addEventListener("click", (event) => {
    event.preventDefault();
    clearTimeout(typing);
    forgetChoice(input);
    input.value = icd;
    input.after(element("small", { "data-own": "" }, description));
  });
  return item;
}

function forgetChoice(input) {
  list.remove();
  query("small[data-own]", input.parentNode)?.remove();
}

on("input", "[data-icd]", (input) => {
  forgetChoice(input);
  clearTimeout(typing);
  typing = setTimeout(() => suggest(input), PAUSE_MS);
});

// Nothing is chosen until an arrow is pressed: an Enter from habit must not record a diagnosis that only sounds alike.
on("keydown", "[data-icd]", (input, event) => {
  if (!list.isConnected) return;
  const [options, chosen] = [[...list.children], query("[aria-selected=true]", list)];
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (move) {
    event.preventDefault();
    const next = options.at(chosen ? (options.indexOf(chosen) + move) % options.length : Math.min(move, 0));
    for (const item of options) item.ariaSelected = item === next;
  } else if (event.key === "Enter" && chosen) {
    event.preventDefault();
    chosen.click();
  } else if (event.key === "Escape" || event.key === "Tab") {
    list.remove();
  }
});

// Not on losing the focus: the form's button would move from under the finger that is pressing it.
on("click", "body", (_, event) => event.target.matches("[data-icd]") || list.remove());
on("reset", "form", (form) => queryAll("[data-icd]", form).forEach(forgetChoice));
