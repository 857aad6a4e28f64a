// The hospital's screen: its map, and folding a record away at the handover unless the doctor is writing in it.

import "../map/map.js";
import { query, queryAll } from "../shared/page.js";

const handedOver = new WeakSet();

document.addEventListener("rendered", () => {
  for (const record of queryAll(".handed-over > details").filter((record) => !handedOver.has(record))) {
    handedOver.add(record);
    if (!query("[id^=findings-][open]", record)) record.open = false;
  }
});
