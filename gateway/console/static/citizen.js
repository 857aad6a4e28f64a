// Placing a citizen's request by the phone's own position.

import { showProblem } from "./shared/forms.js";
import { bringIntoView, formToPlace, place } from "./map/map.js";
import { on, words } from "./shared/page.js";

function locate(form) {
  const found = ({ coords }) => {
    showProblem(form, null);
    place(form, [coords.latitude, coords.longitude]);
    bringIntoView([coords.latitude, coords.longitude]);
  };
  const options = { enableHighAccuracy: true, timeout: 15_000 };
  navigator.geolocation.getCurrentPosition(found, () => showProblem(form, words.noPosition), options);
}

on("click", "#locate", (button) => locate(button.form));

const form = formToPlace();
if (form?.elements.latitude.value) bringIntoView([form.elements.latitude.value, form.elements.longitude.value]);
