// Loaded by every page.

import "./alarms.js";
import "./clocks.js";
import "./forms.js";
import "./keys.js";
import "./live.js";
import "./pulse.js";
import { all } from "./page.js";

for (const warning of all("[data-if-insecure]")) warning.hidden = isSecureContext;
