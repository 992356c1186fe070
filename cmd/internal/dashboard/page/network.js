// The network as this node has heard it. A link is drawn only while it is measured.
import { byId, shape } from "./dom.js";
/** @import { State } from "../types.js" */
/** @typedef {[number, number]} Point */

/** Relays heard since the page was loaded: one that falls silent leaves an outline. */
const known = /** @type {Set<number>} */ (new Set());

/**
 * @param {string} name
 * @param {Point} at
 * @param {string} className
 */
function station(name, [x, y], className) {
  const width = 24 + 11.5 * name.length;
  return shape("g", { class: className },
    shape("rect", { x: x - width / 2, y: y - 21, width, height: 42, rx: 12 }),
    shape("text", { x, y, class: "name" }, name));
}

/**
 * @param {Point} from
 * @param {Point} to
 * @param {number} snrDB
 * @param {number} id of the node whose colour it takes
 */
function hop([x1, y1], [x2, y2], snrDB, id) {
  const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
  return shape("g", { class: `hop node-${id}` },
    shape("line", { x1, y1, x2, y2, "stroke-width": Math.max(1.5, Math.min(16, snrDB / 2.2)) }),
    shape("rect", { x: x - 44, y: y - 16, width: 88, height: 32, rx: 16 }),
    shape("text", { x, y }, `${Math.round(snrDB)} dB`.replace("-", "−")));
}

/** @param {State} state */
export function drawNetwork({ role, relay_id: relayID, links }) {
  for (const link of links) if (link.id > 0) known.add(link.id);
  const crowded = role === "destination" && Math.max(...known) > 2;
  const [width, rows] = crowded ? [680, [24, 130, 250, 356]] : [480, [24, 356]];
  const source = /** @type {Point} */ ([48, 190]);
  const here = /** @type {Point} */ ([width - 77, 190]);
  const direct = links.find((link) => link.id === 0);
  const hops = direct ? [hop(source, here, direct.snr_db, 0)] : [];
  const stations = [
    station("Source", source, links.length > 0 ? "node-0" : "silent"),
    role === "relay" ? station(`Relay ${relayID}`, here, `node-${relayID}`) : station("Destination", here, "node-0"),
  ];
  for (const id of role === "destination" ? known : []) {
    const at = /** @type {Point} */ ([width / 2 - 14, rows[id - 1]]);
    const link = links.find((heard) => heard.id === id);
    if (link) hops.push(hop(source, at, link.first_hop_snr_db, id), hop(at, here, link.snr_db, id));
    stations.push(link ? station(`Relay ${id}`, at, `heard node-${id}`) : station(`Relay ${id} not heard`, at, "silent"));
  }
  const svg = byId("network");
  svg.setAttribute("viewBox", `0 0 ${width} 380`);
  svg.replaceChildren(...hops, ...stations);
  const spoken = links.map((link) => `${link.id ? `relay ${link.id}` : "source"} at ${Math.round(link.snr_db)} dB`);
  svg.setAttribute("aria-label", `Heard: ${spoken.join(", ") || "nothing"}`);
}
