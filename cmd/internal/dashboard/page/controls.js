// The controls, built from the list that the server gives.
import { byId, element, setText } from "./dom.js";
/** @import { Control, Settings } from "../types.js" */

/** @type {Map<string, (control: Control) => void>} shows a control's value */
const shown = new Map();
/** @type {Settings} changes that wait for the request before them */
let waiting = {};
let sending = false;
let settledAt = 0;
let refused = { reason: "", until: 0 };

/** Why the last change was refused, for as long as it takes to read. */
export function refusal() {
  return performance.now() < refused.until ? refused.reason : "";
}

/** @param {string} reason for the top line, or "" to clear it */
export function refuse(reason) {
  refused = { reason, until: performance.now() + 12000 };
}

/**
 * Whether a state shows every change made here. An older one would undo the last.
 * @param {number} askedAt when it was requested
 */
export function settled(askedAt) {
  return !sending && askedAt >= settledAt;
}

/**
 * Sends one request at a time, so that the last position of a dragged slider is the one that stays.
 * @param {Settings} settings
 */
export async function change(settings) {
  Object.assign(waiting, settings);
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
      reason = "Not changed: the server did not answer.";
    }
    refuse(reason);
  }
  sending = false;
  settledAt = performance.now();
}

/** @param {Control} control */
function build({ name, label: text, value, unit, min, max, step, options = [] }) {
  const label = element("span", {}, text, element("em", { id: `note-${name}` }));
  if (typeof value === "boolean") {
    const box = element("input", { type: "checkbox", name, onchange: () => change({ [name]: box.checked }) });
    shown.set(name, (now) => { box.checked = now.value === true; });
    return element("label", { className: "switch" }, label, box);
  }
  if (typeof value === "string") {
    const menu = element("select", { name, onchange: () => change({ [name]: menu.value }) },
      ...options.map((option) => element("option", { value: option }, `${option} ${/^\d+$/.test(option) ? unit : ""}`)));
    menu.onpointerdown = () => menu.addEventListener("change", () => menu.blur(), { once: true });
    shown.set(name, (now) => { if (menu.value !== now.value) menu.value = String(now.value); });
    return element("label", {}, label, menu);
  }
  const reading = element("output", { ariaHidden: "true" });
  const slider = element("input", { type: "range", id: `slider-${name}`, name, min: String(min), max: String(max), step: String(step) });
  const showReading = () => setText(reading, (slider.ariaValueText = `${slider.value} ${unit}`));
  slider.oninput = () => {
    showReading();
    void change({ [name]: slider.valueAsNumber });
  };
  slider.onpointerup = () => slider.blur(); // gives the arrow keys back to the lesson
  shown.set(name, (now) => {
    slider.value = String(now.value);
    showReading();
  });
  return element("label", { className: "slider", htmlFor: slider.id }, label, reading, slider);
}

/**
 * @param {Control[]} controls
 * @param {number} askedAt when the state was requested
 */
export function showControls(controls, askedAt) {
  const panel = byId("controls");
  panel.hidden = controls.length === 0;
  const layout = JSON.stringify(controls.map((control) => ({ ...control, value: null, note: "" })));
  if (panel.dataset.layout !== layout) {
    panel.dataset.layout = layout;
    shown.clear();
    panel.replaceChildren(...controls.map(build));
  }
  if (!settled(askedAt)) return;
  for (const control of controls) {
    shown.get(control.name)?.(control);
    setText(byId(`note-${control.name}`), control.note ?? "");
  }
}
