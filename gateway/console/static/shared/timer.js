// See pulse.js.
addEventListener("message", (event) => setTimeout(() => postMessage(null), event.data));
