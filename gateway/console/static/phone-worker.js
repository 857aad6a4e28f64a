// Lets a crew's screen open again without signal. It keeps the page, its files and the job: never a patient's record.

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
