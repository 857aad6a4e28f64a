// Waiting times and countdowns, by the server's clock: a desk's own may be wrong.

import { all, one, page } from "./page.js";

const wallClock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: page.timeZone });
let offset = page.now - Date.now();

export const now = () => Date.now() + offset;

export function setServerTime(time) {
  if (Math.abs(time - now()) > 1500) offset = time - Date.now();
}

function spelled(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  return hours ? `${hours} h ${two(minutes)}` : `${minutes}:${two(seconds % 60)}`;
}

function write(node, text) {
  if (node && node.textContent !== text) node.textContent = text;
}

function tick() {
  write(one("#clock"), wallClock.format(now()));
  for (const time of all("[data-since]")) {
    const age = (time.closest("#lost") ? Date.now() : now()) - Date.parse(time.dataset.since);
    write(time, spelled(age));
    const limited = time.closest("[data-old-after]");
    limited?.classList.toggle("old", age > limited.dataset.oldAfter * 1000);
  }
  for (const time of all("[data-until]")) write(time, spelled(Date.parse(time.dataset.until) - now()));
}

document.addEventListener("rendered", tick);
setInterval(tick, 500);
tick();
