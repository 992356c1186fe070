// The spectrum over time, with its colour scale.
import { siPrefix } from "./dom.js";
import { colour, Plot } from "./plot.js";
/** @import { Interferer, State } from "../types.js" */

const noSignal = 255;
// Lightness rises steadily along the scale, so it reads without colour vision too.
const stops = [[12, 16, 48], [36, 70, 150], [30, 160, 160], [170, 215, 80], [255, 245, 170]];
const shades = Array.from({ length: 256 }, (_, n) => {
  const at = (n / 256) * (stops.length - 1);
  const below = Math.floor(at);
  return [...stops[below].map((low, c) => low + (stops[below + 1][c] - low) * (at - below)), 255];
});
const scratch = document.createElement("canvas");

/**
 * The span of the colour scale in dBFS, in steps of 10 so that it seldom moves.
 * @param {Uint8Array} cells in dB below full scale
 */
function levels(cells) {
  const sorted = cells.filter((cell) => cell !== noSignal).sort();
  if (sorted.length === 0) return [-80, 0];
  const high = 10 * Math.ceil(-sorted[Math.floor(sorted.length * 0.01)] / 10);
  const low = 10 * Math.floor(-sorted[Math.floor(sorted.length * 0.95)] / 10);
  return [Math.max(high - 80, Math.min(low, high - 20)), high];
}

/**
 * Points at an interferer that the node is removing, with its frequency and level.
 * @param {Plot} plot
 * @param {Interferer} interferer
 * @param {number} rank from 0; each has a line of its own
 * @param {number} unitHz of the plot's axis
 */
function mark(plot, { offset_hz, level_db }, rank, unitHz) {
  const { pen, rem } = plot;
  const x = plot.x(offset_hz / unitHz);
  const top = plot.top + (0.2 + 1.7 * rank) * rem;
  const bottom = top + 1.2 * rem;
  const label = `${(offset_hz / 1e3).toFixed(1)} kHz, ${level_db.toFixed(0)} dBFS`.replaceAll("-", "−");
  pen.save();
  pen.font = `${0.9 * rem}px ${plot.family}`;
  // The label slides, and at last shrinks, to stay off the axis and the colour scale.
  const width = Math.min(pen.measureText(label).width + 0.4 * rem, plot.width);
  const left = Math.max(plot.left, Math.min(x - width / 2, plot.left + plot.width - width));
  pen.fillStyle = colour("paper");
  pen.beginPath();
  pen.rect(left, top, width, bottom - top);
  pen.moveTo(x, bottom + 0.45 * rem);
  pen.lineTo(Math.max(left, x - 0.35 * rem), bottom);
  pen.lineTo(Math.min(left + width, x + 0.35 * rem), bottom);
  pen.fill();
  Object.assign(pen, { fillStyle: colour("ink"), textAlign: "center", textBaseline: "middle" });
  pen.fillText(label, left + width / 2, (top + bottom) / 2, width - 0.4 * rem);
  pen.restore();
}

/** @param {State} state */
export function drawWaterfall({ waterfall, radio, totals }) {
  const cells = Uint8Array.from(atob(waterfall.rows), (c) => c.charCodeAt(0));
  const rows = cells.length / waterfall.bins;
  const edgeHz = radio.rate_hz / 2 || 1; // a dead destination has no rate
  const [prefix, size] = siPrefix(edgeHz);
  const edge = edgeHz / size;
  const plot = new Plot("waterfall",
    { from: -edge, to: edge, label: `From the carrier (${prefix}Hz)` },
    { from: rows * waterfall.row_seconds, to: 0, label: "Time ago (s)" }, { rightRem: 3.8 });
  const { pen, rem, top, height } = plot;

  const [low, high] = levels(cells);
  const image = new ImageData(waterfall.bins, rows);
  cells.forEach((cell, n) => {
    const shade = Math.round((255 * (-cell - low)) / (high - low));
    image.data.set(shades[Math.max(0, Math.min(255, shade))], 4 * n);
  });
  Object.assign(scratch, { width: image.width, height: image.height });
  scratch.getContext("2d")?.putImageData(image, 0, 0);
  pen.drawImage(scratch, plot.left, top, plot.width, height);
  totals.interferers?.forEach((interferer, rank) => mark(plot, interferer, rank, size));

  const barX = plot.left + plot.width + 0.5 * rem;
  const scale = pen.createLinearGradient(0, top + height, 0, top);
  stops.forEach((stop, n) => scale.addColorStop(n / (stops.length - 1), `rgb(${stop.join()})`));
  pen.fillStyle = scale;
  pen.fillRect(barX, top, 0.5 * rem, height);
  plot.text(String(high), barX + 0.7 * rem, top + 0.3 * rem, { align: "left" });
  plot.text(String(low), barX + 0.7 * rem, top + height - 0.3 * rem, { align: "left" });
  plot.text("dBFS per bin", barX + 1.5 * rem, top + height / 2, { upright: true });
}
