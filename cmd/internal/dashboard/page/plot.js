// Labelled axes on a canvas.
import { byId } from "./dom.js";

/**
 * @typedef {object} Axis
 * @property {number} from at the left or the bottom
 * @property {number} to
 * @property {string} label with the unit
 * @property {number[]} [ticks] round numbers, if left out
 */

/** @param {string} name of a variable in style.css */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/**
 * The least of 1, 2 or 5 times a power of ten that reaches the value.
 * @param {number} value
 */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((m) => m * decade >= value) ?? 10);
}

/**
 * @param {Axis} axis
 * @param {number} room for how many labels
 */
function ticksOf({ from, to, ticks }, room) {
  if (ticks) return ticks;
  const step = roundUp(Math.abs(to - from) / Math.max(2, Math.min(5, room)));
  const found = [];
  for (let n = Math.ceil(Math.min(from, to) / step); n * step <= Math.max(from, to); n++) {
    found.push(Number((n * step).toPrecision(6)));
  }
  return found;
}

export class Plot {
  /**
   * Clears the canvas and draws the axes.
   * @param {string} id of the canvas
   * @param {Axis} xAxis
   * @param {Axis} yAxis
   * @param {{square?: boolean, rightRem?: number}} [shape]
   */
  constructor(id, xAxis, yAxis, { square = false, rightRem = 0.8 } = {}) {
    const canvas = /** @type {HTMLCanvasElement} */ (byId(id));
    const { clientWidth, clientHeight } = canvas;
    const [width, height] = [clientWidth, clientHeight].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, clientWidth, clientHeight);

    const style = getComputedStyle(document.documentElement);
    this.rem = parseFloat(style.fontSize);
    this.family = style.fontFamily;
    this.xAxis = xAxis;
    this.yAxis = yAxis;
    this.left = (yAxis.label ? 3.4 : 0.5) * this.rem;
    this.top = 0.5 * this.rem;
    this.width = clientWidth - this.left - rightRem * this.rem;
    this.height = clientHeight - this.top - 2.5 * this.rem;
    if (square) {
      const side = Math.min(this.width, this.height);
      this.left += (this.width - side) / 2;
      this.top += (this.height - side) / 2;
      this.width = this.height = side;
    }
    this.drawAxes();
  }

  /** @param {number} value */
  x(value) {
    return this.left + (this.width * (value - this.xAxis.from)) / (this.xAxis.to - this.xAxis.from);
  }

  /** @param {number} value */
  y(value) {
    return this.top + (this.height * (this.yAxis.to - value)) / (this.yAxis.to - this.yAxis.from);
  }

  /**
   * @param {string} text
   * @param {number} x in pixels
   * @param {number} y in pixels, of the text's middle
   * @param {{align?: CanvasTextAlign, ink?: string, bold?: boolean, upright?: boolean}} [style]
   */
  text(text, x, y, { align = "center", ink = "soft", bold = false, upright = false } = {}) {
    const { pen } = this;
    pen.save();
    pen.font = `${bold ? 700 : 400} ${(bold ? 1 : 0.9) * this.rem}px ${this.family}`;
    pen.fillStyle = colour(ink);
    pen.textAlign = align;
    pen.textBaseline = "middle";
    pen.translate(x, y);
    if (upright) pen.rotate(-Math.PI / 2);
    pen.fillText(text.replace(/^-/, "−"), 0, 0);
    pen.restore();
  }

  /**
   * Says in the middle of the plot why it is empty.
   * @param {string} text
   */
  explain(text) {
    this.text(text, this.left + this.width / 2, this.top + this.height / 2, { bold: true });
  }

  drawAxes() {
    const { pen, left, top, width, height, rem } = this;
    pen.fillStyle = colour("grid");
    for (const tick of ticksOf(this.xAxis, width / (2.5 * rem))) {
      pen.fillRect(this.x(tick), top, 1, height + 0.2 * rem);
      this.text(String(tick), this.x(tick), top + height + 0.8 * rem);
    }
    for (const tick of ticksOf(this.yAxis, height / (1.5 * rem))) {
      pen.fillRect(left - 0.2 * rem, this.y(tick), width + 0.2 * rem, 1);
      this.text(String(tick), left - 0.35 * rem, this.y(tick), { align: "right" });
    }
    pen.fillStyle = colour("soft");
    pen.fillRect(left, top + height, width, 1);
    this.text(this.xAxis.label, left + width / 2, top + height + 1.9 * rem);
    this.text(this.yAxis.label, left - 2.8 * rem, top + height / 2, { upright: true });
  }
}
