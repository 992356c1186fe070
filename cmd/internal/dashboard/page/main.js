// Polls the node and redraws the page. A failed poll is simply tried again, which is all that
// reconnecting takes: the node keeps the history.
import { drawArrivals, drawConstellation, drawLoss, drawThroughput } from "./charts.js";
import { refusal, settled, showControls } from "./controls.js";
import { byId, element, setText, withUnit } from "./dom.js";
import { showLesson } from "./lesson.js";
import { drawLink } from "./link.js";
import { drawMechanism } from "./mechanism.js";
import { drawNetwork } from "./network.js";
import { nodesDown, showNodes } from "./nodes.js";
import { drawPaths } from "./paths.js";
import { showPictures } from "./picture.js";
import { drawWaterfall } from "./waterfall.js";
/** @import { State } from "../types.js" */

const pollMs = 125;
const retryMs = 1000;

const receiverTotals = {
  frames_bad_header: "Bad headers", frames_bad_payload: "Bad payloads", frames_missed: "Frames missed", overflows: "Overflows",
};
const senderTotals = { frames_dropped: "Frames dropped", late_bursts: "Late bursts" };
/** The keys of Totals that each role shows. */
const totalsShown = {
  source: { frames_sent: "Frames sent", payload_bytes: "Payload bytes", ...senderTotals, underflows: "Underflows", reopens: "Radio reopened" },
  relay: { frames_ok: "Frames forwarded", frames_skipped: "Frames skipped", ...receiverTotals, ...senderTotals, reopens: "Radio reopened" },
  destination: {
    frames_ok: "Frames delivered", payload_bytes: "Payload bytes", ...receiverTotals,
    pattern_bit_errors: "Pattern bit errors", reopens: "Radio reopened",
  },
};

/** @param {State} state */
function showHeader(state) {
  const { role, relay_id: relayID, radio, scheme, mod, fec, notice, title, simulated } = state;
  const name = title ?? `${role} ${relayID || ""}`.trim();
  document.title = `Tandem ${name}`;
  setText(byId("role"), name);
  const facts = [
    scheme, mod.toUpperCase(), fec && (fec === "none" ? "no code" : `code ${fec}`), simulated ? "simulated channel" : radio.name,
    radio.rate_hz > 0 && withUnit(radio.rate_hz, "S/s", 4), radio.freq_hz > 0 && withUnit(radio.freq_hz, "Hz", 7),
  ];
  setText(byId("format"), facts.filter(Boolean).join(" · "));
  setText(byId("notice"), refusal() || notice);
  const trouble = nodesDown(state) || (radio.up ? "" : "Radio absent");
  setText(byId("status"), trouble || "Live");
  document.body.className = trouble ? "radio-down" : "";
}

/** @param {State} state */
function showTotals({ role, totals }) {
  byId("totals").replaceChildren(...Object.entries(totalsShown[role]).map(([key, label]) =>
    element("div", {}, element("dt", {}, label), element("dd", { id: key }, totals[key].toLocaleString("en")))));
}

/** @param {State} state */
function show(state) {
  const pictured = state.lanes.filter((lane) => lane.picture_png);
  /** @type {[string, boolean, (state: State) => void][]} */
  const panels = [
    ["network-panel", state.role !== "source", drawNetwork],
    ["arrivals-panel", state.role === "destination", drawArrivals],
    ["mechanism-panel", Boolean(state.mechanism), drawMechanism],
    ["paths-panel", state.role === "destination", drawPaths],
    ["constellation-panel", state.role === "destination", drawConstellation],
    ["link-panel", Boolean(state.totals.link), drawLink],
    ["totals-panel", pictured.length === 0 && !state.totals.link, showTotals],
  ];
  showHeader(state);
  showNodes(state);
  showPictures(state);
  setText(byId("waterfall-of"), state.role === "source" ? "as sent" : `at the ${state.role}`);
  for (const [id, wanted] of panels) byId(id).hidden = !wanted;
  for (const [id, wanted, draw] of panels) if (wanted && byId(id).offsetParent) draw(state);
  if (!byId("loss").offsetParent) return; // the blocks are on show in their place
  drawLoss(state);
  drawThroughput(state);
  drawWaterfall(state);
}

/** @returns {Promise<State | null>} null if the node does not answer */
async function fetchState() {
  try {
    const response = await fetch("api/state", { signal: AbortSignal.timeout(5000) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const askedAt = performance.now();
  const state = await fetchState();
  // A hidden tab gets no animation frames, so it asks for nothing.
  setTimeout(() => requestAnimationFrame(poll), state ? pollMs : retryMs);
  if (state) {
    showLesson(state, settled(askedAt));
    showControls(state.controls, askedAt);
    show(state);
  } else {
    document.body.className = "offline";
    setText(byId("status"), "Reconnecting…");
  }
}

void poll();
