// Lets a crew's screen open again without signal. It keeps the page, its files and the job: never a patient's record.
// It also shows the notifications that come by Web Push, for crews and for hospitals.

const CACHED = /\/(crew|crew\/job|static\/.+|leaflet\/[^/]+)$/;
const TIMEOUT_MS = 5000;

async function freshOrCached(request) {
  const cache = await caches.open("crew");
  const fresh = fetch(request).then((response) => {
    if (response.ok && !response.redirected) cache.put(request.url, response.clone());
    return response;
  });
  const response = await Promise.race([fresh.catch(() => null), new Promise((resolve) => setTimeout(resolve, TIMEOUT_MS))]);
  return response && response.status < 500 ? response : ((await cache.match(request.url)) ?? fresh);
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  if (event.request.method === "GET" && CACHED.test(event.request.url)) event.respondWith(freshOrCached(event.request));
});

// Shown even if the page is open: browsers end the subscription of a site whose pushes show nothing.
addEventListener("push", (event) => {
  const { title, body, tag, page } = event.data.json();
  const options = { body, tag, data: page, renotify: true, requireInteraction: true, vibrate: [400, 200, 400, 200, 400] };
  event.waitUntil(registration.showNotification(title, options));
});

async function showPage(page) {
  const url = new URL(page, registration.scope).href;
  const open = (await clients.matchAll({ type: "window" })).find((client) => client.url.split("#")[0] === url);
  await (open ? open.focus() : clients.openWindow(url));
}

addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(showPage(event.notification.data));
});
