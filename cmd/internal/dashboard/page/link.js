// The panel of one end of the two-way link.
import { byId, element, setText, withUnit } from "./dom.js";
/** @import { LinkMode, State } from "../types.js" */

/** @param {LinkMode} mode */
function describe({ scheme, mod, fec, relays }) {
  if (!scheme) return "not known yet";
  const path = relays ? `${scheme} × ${relays}` : scheme;
  return `${path} · ${mod.toUpperCase()} · ${fec === "none" ? "no code" : fec}`;
}

/** @param {State} state */
export function drawLink({ totals: { link } }) {
  if (!link) return;
  const dropped = link.dropped_full + link.dropped_down + link.dropped_restart;
  const figures = [
    ["link-sending", `Sending: ${describe(link.sending)}`, withUnit(link.sending.bits_per_s, "bit/s", 3)],
    ["link-receiving", `Receiving: ${describe(link.receiving)}`, withUnit(link.receiving.bits_per_s, "bit/s", 3)],
    ["link-round-trip", "Round trip", link.up ? `${Math.round(1000 * link.round_trip_s)} ms` : "–"],
    ["link-queue", "Packets queued", link.queue_packets.toLocaleString("en")],
    ["link-retries", "Retries", link.retries.toLocaleString("en")],
    ["link-dropped", "Packets dropped", dropped.toLocaleString("en")],
  ];
  setText(byId("link-state"), link.up ? "up" : "down");
  byId("link").replaceChildren(...figures.map(([id, label, figure]) =>
    element("div", {}, element("dt", {}, label), element("dd", { id }, figure))));
}
