// Each path's strength, frame by frame, above a strip of lost frames for each lane.
import { byId, setText } from "./dom.js";
import { Plot, colour } from "./plot.js";
/** @import { State, TracePoint } from "../types.js" */

const longestSeconds = 3;
const floorDB = -5;

/**
 * A path that was not heard lies on the floor.
 * @param {Plot} plot
 * @param {TracePoint[]} trace
 * @param {string} id
 * @param {(seconds: number) => number} x
 */
function drawPath(plot, trace, id, x) {
  const { pen } = plot;
  pen.strokeStyle = colour(`node-${id}`);
  pen.lineWidth = 0.12 * plot.rem;
  pen.lineJoin = "round";
  pen.beginPath();
  for (const point of trace) pen.lineTo(x(point.at_seconds), plot.y(Math.max(floorDB, point.paths_db[id] ?? floorDB)));
  pen.stroke();
}

/**
 * How often frames are sent, by the radio's clock, from the median of the latest gaps.
 * @param {TracePoint[]} trace
 */
function pace(trace) {
  const latest = trace.slice(-32);
  const gaps = latest.slice(1).map((point, i) => point.at_seconds - latest[i].at_seconds).sort((a, b) => a - b);
  const gap = gaps[Math.floor(gaps.length / 2)];
  return gap > 0 ? ` · ${Number((1 / gap).toPrecision(2))} frames/s` : "";
}

/** @param {State} state */
export function drawPaths({ trace: whole = [], lanes }) {
  setText(byId("paths-are"), `weaker hop of each${pace(whole)}`);
  const now = whole.at(-1)?.at_seconds ?? 0;
  const span = Math.min(longestSeconds, now - (whole[0]?.at_seconds ?? 0)) || longestSeconds;
  const trace = whole.filter((point) => now - point.at_seconds <= span);
  const strips = lanes.map((lane, i) => ({
    lane, ink: `lane-${i}`,
    lostAt: i === 0 ? trace.filter((point) => point.lost).map((point) => point.at_seconds) : lane.lost_at_seconds,
  })).filter((strip) => strip.lostAt);
  const topDB = 10 * Math.ceil(Math.max(21, ...trace.flatMap((point) => Object.values(point.paths_db))) / 10);
  const stripDB = (topDB - floorDB) / 7;
  const ticks = Array.from({ length: topDB / 10 + 1 }, (_, n) => 10 * n).filter((tick) => topDB <= 40 || tick % 20 === 0);
  const plot = new Plot("paths", { from: span, to: 0, label: "Time ago (s)" },
    { from: floorDB - (strips.length + 0.2) * stripDB, to: topDB, label: "SNR (dB)", ticks }, { rightRem: 4.6 });
  if (trace.length === 0) {
    plot.explain("No frame heard");
    return;
  }
  const { pen, rem } = plot;
  const x = (/** @type {number} */ seconds) => plot.x(now - seconds);
  const labelX = plot.x(0) + 0.3 * rem;
  const frameWidth = Math.max(2, plot.width / trace.length);
  strips.forEach(({ lane, ink, lostAt = [] }, row) => {
    const top = plot.y(floorDB - (row + 0.2) * stripDB);
    const height = 0.85 * (plot.y(0) - plot.y(stripDB));
    // A destination that hears nothing cannot say when it lost a frame.
    pen.fillStyle = colour(lane.recent.loss_percent === 100 && row > 0 ? ink : "wall");
    pen.fillRect(plot.left, top, plot.width, height);
    for (const seconds of lostAt.filter((at) => at <= now && now - at <= span)) {
      pen.fillStyle = colour(ink);
      pen.fillRect(x(seconds) - frameWidth / 2, top, frameWidth, height);
      pen.fillStyle = `${colour(ink)}28`;
      pen.fillRect(x(seconds) - frameWidth / 2, plot.top, frameWidth, plot.y(floorDB) - plot.top);
    }
    plot.text(strips.length > 1 ? `${lane.label.split(" ")[0]}: lost` : "Lost", labelX, top + height / 2, { align: "left", ink });
  });
  [...new Set(trace.flatMap((point) => Object.keys(point.paths_db)))].sort().forEach((id, row) => {
    drawPath(plot, trace, id, x);
    plot.text(id === "0" ? "Direct" : `Relay ${id}`, labelX, plot.top + (0.4 + 1.1 * row) * rem, { align: "left", ink: `node-${id}`, bold: true });
  });
}
