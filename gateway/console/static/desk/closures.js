// Drawing a closure: each click on the map places a spot, or adds a corner to a stretch or an area.

import { map } from "../map/map.js";
import { showProblem } from "../shared/forms.js";
import { emit, on, query } from "../shared/page.js";

const PRECISE_ZOOM = 17; // from further out, a click cannot tell one road from the next
const LEAST_CORNERS = { line: 2, polygon: 3 };
let corners = [];

const shapeOf = (form) => form.elements.shape.value;
const pathOf = (form) => (shapeOf(form) === "polygon" ? [...corners, ...corners.slice(0, 1)] : corners);

function preview(form) {
  query("#drawing").dataset.route = corners.length > 1 ? JSON.stringify(pathOf(form)) : "";
  emit("rendered", null, form);
}

on("pointed", "#close-road", (form) => {
  const point = [form.elements.latitude.value, form.elements.longitude.value].map(Number);
  if (shapeOf(form) !== "point") corners.push(point);
  else if (map.getZoom() < PRECISE_ZOOM) map.setView(point, PRECISE_ZOOM);
  preview(form);
});

function startOver(element) {
  corners = [];
  preview(element.form ?? element);
}
on("change", "#close-road [name=shape]", startOver);
on("reset", "#close-road", startOver);

on("sending", "#close-road", (form, event) => {
  const [data, shape] = [event.detail, shapeOf(form)];
  data.delete("shape");
  if (shape === "point") return;
  if (corners.length < LEAST_CORNERS[shape]) {
    event.preventDefault();
    return showProblem(form, query("#drawing").dataset.problem);
  }
  const path = pathOf(form).map(([latitude, longitude]) => `${longitude} ${latitude}`).join(", ");
  data.set("area", shape === "line" ? `LINESTRING(${path})` : `POLYGON((${path}))`);
  for (const name of ["latitude", "longitude"]) data.delete(name);
});
