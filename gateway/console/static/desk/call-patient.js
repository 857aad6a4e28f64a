// The patient's part of the call form is folded when it is empty, and never hides what an unsaved call holds.

import { isChanged } from "../shared/morph.js";
import { query, queryAll } from "../shared/page.js";

const form = query("#call-form");
const sections = queryAll("#call-patient, #call-patient details");

form?.addEventListener("filled", () => {
  for (const section of sections) section.open = queryAll("[name]", section).some(isChanged);
});
form?.addEventListener("reset", () => sections.forEach((section) => (section.open = false)));
