// Asks the server what is new, and says loudly when it cannot.

import { setServerTime } from "./clocks.js";
import { emit, page, query, request } from "./page.js";

const BEAT_MS = 1000;
const NEWS_AGE_MS = 500; // more than the server's FRESH_SECONDS
const LOST_AFTER_MS = 3000;
const ASLEEP_AFTER_MS = 10_000;
let version, cursor, roads, lastContact = Date.now();
let followsUnits = false, queueFilters;
let isOvertaken = false; // this screen has changed something since it asked, so the answer's queue may be too old

export function followUnits() {
  followsUnits = true;
}

export function followQueue(form) {
  queueFilters = form;
  form.addEventListener("change", () => (isOvertaken = true));
}

/** The server may come back from a backup, and then our places in its log mean nothing. */
function startOver() {
  version = cursor = undefined;
}

function noteContact(isInContact) {
  if (isInContact) lastContact = Date.now();
  const banner = query("#lost");
  banner.hidden = isInContact || Date.now() - lastContact < LOST_AFTER_MS;
  query("time", banner).dataset.since = new Date(lastContact).toISOString();
  document.body.classList.toggle("cut-off", !banner.hidden || !query("#signed-out").hidden);
}

async function beat() {
  const [start, asOf] = [Date.now(), performance.now() - NEWS_AGE_MS];
  if (start - lastContact > ASLEEP_AFTER_MS) startOver();
  const after = followsUnits ? (cursor ?? -1) : "";
  const parameters = new URLSearchParams({ version: version ?? "", after, ...Object.fromEntries(new FormData(queueFilters)) });
  isOvertaken = false;
  try {
    const response = await request(`${page.root}/pulse?${parameters}`, { seconds: 4 });
    query("#signed-out").hidden = response.status !== 401;
    if (response.ok) followLogin(response.headers);
    if (response.ok) take(await response.json(), after, asOf);
    else startOver();
    noteContact(response.ok || response.status === 401);
  } catch {
    startOver();
    noteContact(false);
  }
  wait(Math.max(100, BEAT_MS - (Date.now() - start)));
}

/** The same person may have signed in again in another tab, which changes the token that this one must send. */
function followLogin(headers) {
  query("#login-ends").hidden = !headers.has("X-Login-Ends-Soon");
  if (headers.get("X-User") !== page.user || headers.get("X-CSRF-Token") === page.csrf) return;
  page.csrf = headers.get("X-CSRF-Token");
  for (const input of document.querySelectorAll("[name=csrf]")) input.value = page.csrf;
}

function take(news, after, asOf) {
  setServerTime(news.now);
  const brought = isOvertaken ? null : { queue: news.queue };
  if (roads && news.roads !== roads) emit("decided"); // a closure reaches the driving times a moment after it is made
  else if (news.version !== version) emit("decided", { incidents: news.incidents, brought, asOf });
  roads = news.roads;
  version = news.version;
  if (after !== "") {
    cursor = news.cursor;
    emit("units", { rows: news.units, isWholeFleet: after === -1 });
  }
  emit("pulse");
}

// A hidden tab's own timers may run only once a minute, and it must still sound its alarms. A worker's run on time.
const timer = "pulse" in document.body.dataset && new Worker(`${page.root}/static/shared/timer.js`);
const wait = (milliseconds) => timer.postMessage(milliseconds);
if (timer) {
  timer.addEventListener("message", beat);
  timer.addEventListener("error", () => setInterval(() => noteContact(false), BEAT_MS));
  wait(0);
}
document.addEventListener("decided", () => (isOvertaken = true));
document.addEventListener("contact", (event) => noteContact(event.detail));
