// A pair of blocks as a relay heard it and as each relay sent it. The server found the marks in the samples.
import { byId, element, setText, shape } from "./dom.js";
/** @import { Block, State, Waveform } from "../types.js" */

/** The drawing is this high for each of I and Q, and stretches to fit. */
const lane = 6;
const names = ["a", "b"];
let drawn = "";

/** @param {Block} block */
function describe({ source, reversed, conjugated, factor }) {
  const formula = `${factor.replace("1", "").replace("-", "−")}${names[source]}${conjugated ? "*" : ""}`;
  const words = [reversed && "reversed", conjugated && "conjugated"].filter(Boolean).join(", ");
  return [element("b", {}, formula), element("span", { className: "words" }, ` ${words} `), reversed ? "←" : "→"];
}

/**
 * Where the strongest sample of a heard block has gone in another. It gives the eye something to follow.
 * @param {Waveform} heard
 * @param {Block} block
 */
function landmark(heard, { at, samples, source, reversed }) {
  const from = heard.blocks[source].at;
  const sizes = heard.q.slice(from, from + samples).map(Math.abs);
  const peak = sizes.indexOf(Math.max(...sizes));
  return at + (reversed ? (samples - peak) % samples : peak);
}

/**
 * @param {Waveform} wave
 * @param {Waveform} heard
 * @param {number} width in samples, the same for every row
 */
function row(wave, heard, width) {
  const y = (/** @type {number} */ value, /** @type {number} */ part) => lane * (part + 0.5) - Math.max(-2.9, Math.min(2.9, 1.3 * value));
  const svg = shape("svg", { viewBox: `0 0 ${width} ${2 * lane}`, preserveAspectRatio: "none" });
  const labels = element("div", { className: "labels" });
  const band = (/** @type {number} */ x, /** @type {number} */ samples, /** @type {string} */ kind) =>
    svg.append(shape("rect", { x, width: samples, height: 2 * lane, class: kind }));
  const label = (/** @type {number} */ samples, /** @type {string} */ className, /** @type {(Node | string)[]} */ ...text) => {
    const made = element("span", { className }, ...text);
    made.style.width = `${(100 * samples) / width}%`;
    labels.append(made);
  };
  for (const block of wave.blocks) {
    band(block.at - block.prefix_samples, block.prefix_samples, "prefix");
    band(block.at, block.samples, `block-${block.source}`);
    label(block.prefix_samples, "prefix", block.prefix_samples >= 0.09 * width ? "prefix" : ""); // where the word fits
    label(block.samples, "block", ...describe(block));
    if (wave === heard) continue;
    const copied = Math.min(block.prefix_samples, block.samples);
    band(block.at + block.samples - copied, copied, "copied");
  }
  [wave.i, wave.q].forEach((values, part) => {
    svg.append(shape("polyline", { points: values.map((value, n) => `${n + 0.5},${y(value, part).toFixed(2)}`).join(" ") }));
  });
  for (const block of heard.blocks.length > 0 ? wave.blocks : []) {
    const n = landmark(heard, block);
    svg.append(shape("path", { class: "landmark", d: `M${n + 0.5} ${y(wave.q[n], 1)}h0.001` }));
  }
  return element("div", { className: `wave node-${wave === heard ? 0 : wave.relay}` },
    element("h3", {}, `Relay ${wave.relay} ${wave === heard ? "hears" : "sends"}`), labels, svg);
}

/** @param {NonNullable<State["mechanism"]>} mechanism */
function caption({ sent, decodes, needs_alignment: needsAlignment }) {
  if (sent.length === 0) return "Waiting for a relay to send a frame.";
  if (decodes) return "These relays decode, and send a new waveform.";
  if (sent.some((wave) => wave.blocks.length > 0)) return "I above Q. A prefix repeats the dashed end of its block. Follow the dots.";
  if (needsAlignment) return "These relays code single symbols. There is no block to reverse, and no prefix.";
  return "These relays copy no whole OFDM block, so none is marked.";
}

/** @param {State} state */
export function drawMechanism({ mechanism }) {
  if (!mechanism) return;
  const { scheme, seq, heard, sent } = mechanism;
  const which = JSON.stringify([scheme, seq, sent.map((wave) => wave.relay)]);
  if (which === drawn) return;
  drawn = which;
  const waves = sent.length > 0 ? [heard, ...sent] : [];
  const width = Math.max(...waves.map((wave) => wave.i.length));
  byId("mechanism").replaceChildren(...waves.map((wave) => row(wave, heard, width)));
  setText(byId("mechanism-of"), sent.length > 0 ? `live samples of frame ${seq.toLocaleString("en")}` : "");
  setText(byId("mechanism-says"), caption(mechanism));
}
