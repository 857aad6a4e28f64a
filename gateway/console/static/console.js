// Loaded by every page.

import "./alarms.js";
import "./clocks.js";
import "./forms.js";
import "./keys.js";
import "./live.js";
import "./pulse.js";
import { all } from "./page.js";

for (const warning of all("[data-if-insecure]")) warning.hidden = isSecureContext;
// On a phone the tabs are wider than the screen.
for (const tab of all("nav [aria-current]")) tab.scrollIntoView({ block: "nearest", inline: "center" });
