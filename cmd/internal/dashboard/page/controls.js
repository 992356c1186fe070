// The demo's controls, built from the list that the server gives.
import { byId, element, setText } from "./dom.js";
/** @import { Control } from "../types.js" */

/** @type {Map<string, (control: Control) => void>} shows a control's value */
const shown = new Map();
/** @type {Record<string, Control["value"]>} changes that wait for the request before them */
let waiting = {};
let sending = false;
let settledAt = 0;
let refused = { reason: "", until: 0 };

/** Why the last change was refused, for as long as it takes to read. */
export function refusal() {
  return performance.now() < refused.until ? refused.reason : "";
}

/**
 * Sends one request at a time, so that the last position of a dragged slider is the one that stays.
 * @param {string} name
 * @param {Control["value"]} value
 */
async function change(name, value) {
  waiting[name] = value;
  if (sending) return;
  sending = true;
  while (Object.keys(waiting).length > 0) {
    const body = JSON.stringify(waiting);
    waiting = {};
    let reason;
    try {
      const response = await fetch("api/controls", {
        method: "POST", headers: { "Content-Type": "application/json" }, body, signal: AbortSignal.timeout(10000),
      });
      const answer = await response.text();
      reason = response.ok ? "" : `Not changed: ${answer.trim()}`;
    } catch {
      reason = "Not changed: the demo did not answer.";
    }
    refused = { reason, until: performance.now() + 12000 };
  }
  sending = false;
  settledAt = performance.now();
}

/** @param {Control} control */
function build({ name, label, value, unit, min, max, step, options = [] }) {
  if (typeof value === "boolean") {
    const box = element("input", { type: "checkbox", name, onchange: () => change(name, box.checked) });
    shown.set(name, (now) => { box.checked = now.value === true; });
    return element("label", { className: "switch" }, label, box);
  }
  if (typeof value === "string") {
    const menu = element("select", { name, onchange: () => change(name, menu.value) },
      ...options.map((option) => element("option", { value: option }, `${option} ${/^\d+$/.test(option) ? unit : ""}`)));
    shown.set(name, (now) => { if (menu.value !== now.value) menu.value = String(now.value); });
    return element("label", {}, label, menu);
  }
  const reading = element("output", { ariaHidden: "true" });
  const slider = element("input", { type: "range", id: `slider-${name}`, name, min: String(min), max: String(max), step: String(step) });
  const showReading = () => setText(reading, (slider.ariaValueText = `${slider.value} ${unit}`));
  slider.oninput = () => {
    showReading();
    void change(name, slider.valueAsNumber);
  };
  shown.set(name, (now) => {
    slider.value = String(now.value);
    showReading();
  });
  return element("label", { className: "slider", htmlFor: slider.id }, label, reading, slider);
}

/**
 * @param {Control[]} controls
 * @param {number} askedAt when the state was requested: one older than a change would undo it
 */
export function showControls(controls, askedAt) {
  const panel = byId("controls");
  panel.hidden = controls.length === 0;
  const layout = JSON.stringify(controls.map((control) => ({ ...control, value: null })));
  if (panel.dataset.layout !== layout) {
    panel.dataset.layout = layout;
    shown.clear();
    panel.replaceChildren(...controls.map(build));
  }
  if (sending || askedAt < settledAt) return;
  for (const control of controls) shown.get(control.name)?.(control);
}
