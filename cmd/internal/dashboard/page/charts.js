// Frame loss, throughput, the constellation and the relays' arrivals.
import { byId, element, percent, setText, siPrefix } from "./dom.js";
import { lossPercent } from "./picture.js";
import { Plot, colour, roundUp } from "./plot.js";
/** @import { Lane, Rates, State } from "../types.js" */

const lastMinute = { from: 60, to: 0, label: "Time ago (s)" };

/**
 * @param {Plot} plot
 * @param {Lane[]} lanes
 * @param {(point: Rates) => number | null} valueOf null leaves a gap
 */
function drawLanes(plot, lanes, valueOf) {
  const { pen } = plot;
  pen.lineJoin = pen.lineCap = "round";
  for (const [i, lane] of [...lanes.entries()].reverse()) {
    pen.strokeStyle = colour(`lane-${i}`);
    pen.lineWidth = (i === 0 ? 0.2 : 0.12) * plot.rem;
    pen.beginPath();
    let joined = false;
    for (const point of lane.history) {
      const value = valueOf(point);
      if (value !== null) {
        const [x, y] = [plot.x(Math.min(point.age_seconds, lastMinute.from)), plot.y(value)];
        if (!joined) pen.moveTo(x - 0.1, y); // so that a lone point shows as a dot
        pen.lineTo(x, y);
      }
      joined = value !== null;
    }
    pen.stroke();
  }
}

/**
 * @param {string} id
 * @param {string[]} values one for each lane
 */
function showHeadline(id, values) {
  byId(id).replaceChildren(...values.map((value, i) => element("b", { className: `lane-${i}` }, value)));
}

/** @param {State} state */
export function drawLoss({ lanes }) {
  const plot = new Plot("loss", lastMinute, { from: 0, to: 100, label: "Frames lost (%)", ticks: [0, 25, 50, 75, 100] });
  drawLanes(plot, lanes, (point) => point.loss_percent);
  if (lanes.length > 1) {
    lanes.forEach((lane, i) => {
      const name = lane.label.split(",")[0];
      plot.text(name, plot.left + 0.3 * plot.rem, plot.top + (0.7 + 1.1 * i) * plot.rem, { align: "left", ink: `lane-${i}`, bold: true });
    });
  }
  showHeadline("loss-now", lanes.map((lane) => percent(lossPercent(lane))));
}

/** @param {State} state */
export function drawThroughput({ lanes }) {
  const peak = Math.max(1000, ...lanes.flatMap((lane) => lane.history.map((point) => point.bits_per_second)));
  const [prefix, size] = siPrefix(peak);
  const step = roundUp(peak / size / 4);
  const plot = new Plot("throughput", lastMinute, { from: 0, to: step * Math.ceil(peak / size / step), label: `Payload (${prefix}bit/s)` });
  drawLanes(plot, lanes, (point) => point.bits_per_second / size);
  showHeadline("throughput-now", lanes.map(({ recent }) => String(Number((recent.bits_per_second / size).toPrecision(2)))));
  byId("throughput-now").append(` ${prefix}bit/s`);
}

/** @param {State} state */
export function drawConstellation({ symbols, precoded }) {
  setText(byId("symbols-are"), precoded ? "precoded" : "equalised");
  const reach = 1.7;
  const axis = { from: -reach, to: reach, ticks: [-1, 0, 1] };
  const plot = new Plot("constellation", { ...axis, label: "In phase (rms = 1)" }, { ...axis, label: "Quadrature" }, { square: true });
  const size = 0.2 * plot.rem;
  plot.pen.fillStyle = `${colour("lane-0")}a0`;
  for (let n = 0; n < symbols.length; n += 2) {
    const [i, q] = [symbols[n], symbols[n + 1]];
    if (Math.abs(i) < reach && Math.abs(q) < reach) plot.pen.fillRect(plot.x(i) - size / 2, plot.y(q) - size / 2, size, size);
  }
  if (symbols.length === 0) plot.explain("No symbols");
}

/** Past the window, a loss above this is shown in red. */
const harmfulPercent = 5;

/**
 * The window is a promise, and a receiver has some margin past it. So red is for frames that are being lost.
 * @param {boolean} late
 * @param {number | null} loss in percent
 * @returns {[string, string]} the ink and the words
 */
function verdictOn(late, loss) {
  if (!late) return ["good", "inside the window"];
  if (loss === null) return ["warn", "past the window"];
  return [loss > harmfulPercent ? "bad" : "warn", `past window, ${percent(loss)} lost`];
}

/** @param {State} state */
function windowLabel({ max_delay_samples: tolerated, own_slots: ownSlots, needs_alignment: needsAlignment }) {
  if (needsAlignment) return "Window: none";
  return ownSlots ? `Window: ${tolerated} (guard + gap)` : `Window: ${tolerated} samples`;
}

/** @param {State} state */
export function drawArrivals(state) {
  const { links, lanes, max_delay_samples: tolerated } = state;
  const relays = links.filter((link) => link.compared);
  const delays = relays.map((relay) => relay.delays_samples.toSorted((a, b) => a - b)[Math.floor(relay.delays_samples.length / 2)]);
  const reach = roundUp(Math.max(10, 1.2 * tolerated, ...delays.map((delay) => 1.1 * delay)));
  const rows = Math.max(2, relays.length);
  const plot = new Plot("arrivals",
    { from: -0.04 * reach, to: reach, label: "Behind the first relay (samples)" },
    { from: rows, to: -0.22 * rows, label: "", ticks: [] }, { rightRem: 1.2 });
  const { pen, rem } = plot;
  const verdict = byId("verdict");
  if (relays.length === 0) {
    plot.explain(links.some((link) => link.id > 0) ? "No two relays to compare" : "No relay heard");
    setText(verdict, "");
    return;
  }
  pen.fillStyle = colour("window");
  pen.fillRect(plot.x(0), plot.top, plot.x(tolerated) - plot.x(0), plot.height);
  plot.text(windowLabel(state), plot.x(0) + 0.2 * rem, plot.top + 0.75 * rem, { align: "left", ink: "good", bold: true });

  const outside = delays.map((delay) => delay > tolerated + 0.5);
  const [verdictInk, words] = verdictOn(outside.includes(true), lossPercent(lanes[0]));
  relays.forEach((relay, row) => {
    const ink = outside[row] ? verdictInk : `node-${relay.id}`;
    const [x, y] = [plot.x(delays[row]), plot.y(row + 0.65)];
    pen.fillStyle = colour(ink);
    pen.fillRect(plot.x(0), y - 0.08 * rem, x - plot.x(0), 0.16 * rem);
    pen.beginPath();
    pen.arc(x, y, 0.5 * rem, 0, 2 * Math.PI);
    pen.fill();
    plot.text(`Relay ${relay.id}: ${delays[row].toFixed(1)} samples`, plot.x(0) + 0.2 * rem, y - 1.1 * rem, { align: "left", ink, bold: true });
  });
  verdict.className = verdictInk;
  setText(verdict, words);
}
