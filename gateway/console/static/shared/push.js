// The switch for Web Push. It is ticked only once the gateway has confirmed that it will notify this browser.

import { page, query, request } from "./page.js";

const box = query("#push");
const [tick, problem] = [query("input", box), query(".problem", box)];
const base64 = box.dataset.keyOfSite.replaceAll("-", "+").replaceAll("_", "/");
const applicationServerKey = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
const isSupported = "serviceWorker" in navigator && "PushManager" in window;

class Refusal extends Error {}

async function tell(what, fields) {
  const response = await request(`${page.root}/push/${what}`, { method: "POST", body: new URLSearchParams(fields) });
  if (!response.ok) throw new Refusal((await response.json()).text);
}

async function pushManager() {
  await navigator.serviceWorker.register(`${page.root}/phone-worker.js`);
  return (await navigator.serviceWorker.ready).pushManager;
}

async function turnOn() {
  if (!isSupported) throw new Refusal(box.dataset.unsupported);
  // Safari asks only in direct answer to a tap, so nothing is awaited before this.
  const permission = Notification.permission === "granted" ? "granted" : await Notification.requestPermission();
  if (permission !== "granted") throw new Refusal(box.dataset.blocked);
  const manager = await pushManager();
  const old = await manager.getSubscription();
  const isForAnotherKey = old && String(new Uint8Array(old.options.applicationServerKey)) !== String(applicationServerKey);
  if (isForAnotherKey) await old.unsubscribe();
  const { endpoint, keys } = (await manager.subscribe({ userVisibleOnly: true, applicationServerKey })).toJSON();
  await tell("subscribe", { endpoint, ...keys });
  localStorage.setItem("push", "yes");
}

async function turnOff() {
  await tell("unsubscribe");
  localStorage.removeItem("push");
  await (await (await pushManager()).getSubscription())?.unsubscribe();
}

async function change(isWanted) {
  Object.assign(tick, { checked: !isWanted, disabled: true });
  problem.hidden = true;
  try {
    await (isWanted ? turnOn() : turnOff());
    tick.checked = isWanted;
  } catch (error) {
    problem.textContent = error instanceof Refusal ? error.message : box.dataset.failed;
    problem.hidden = false;
  }
  tick.disabled = false;
}

/** The session, the site's key or the browser's endpoint may be new since the page was last open. */
function renew() {
  if (localStorage.getItem("push") && !tick.disabled) change(true);
}

tick.addEventListener("change", () => change(tick.checked));
addEventListener("online", renew);
renew();
