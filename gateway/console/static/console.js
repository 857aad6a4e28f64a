// Loaded by every page.

import "./alarms.js";
import "./clocks.js";
import "./forms.js";
import "./keys.js";
import "./live.js";
import "./pulse.js";
import { on, queryAll } from "./page.js";

// Unsaved calls hold personal data, and the next person at this desk must not find them.
on("submit", "#sign-out", () => sessionStorage.removeItem("calls"));
for (const warning of queryAll("[data-if-insecure]")) warning.hidden = isSecureContext;
// On a phone the tabs are wider than the screen.
for (const tab of queryAll("nav [aria-current]")) tab.scrollIntoView({ block: "nearest", inline: "center" });
