// The guided lesson, the reset, and the settings in the URL.
import { change, refusal, refuse } from "./controls.js";
import { byId, setText } from "./dom.js";
import { resetPicture } from "./picture.js";
/** @import { Control, Lesson, Settings, State } from "../types.js" */

/** @type {Lesson | undefined} */
let lesson;
/** From 1. Step 0 is the start, before the lesson. */
let step = 0;

/** The values that the URL takes for granted. */
function baseline() {
  return lesson?.steps[step - 1]?.settings ?? lesson?.start ?? {};
}

/** @param {number} to */
function go(to) {
  if (!lesson || to < 0 || to > lesson.steps.length) return;
  step = to;
  showView("mechanism");
  void change(baseline());
}

/** @param {"mechanism" | "rates"} view */
function showView(view) {
  byId("lower").dataset.view = view;
  setText(byId("view"), view === "rates" ? "Show blocks" : "Show rates");
}

/**
 * The server refuses a value of the wrong kind, and says what it wants.
 * @param {string} text
 * @param {Control["value"] | undefined} like
 */
function parse(text, like) {
  if (typeof like === "boolean" && ["true", "false"].includes(text)) return text === "true";
  return typeof like === "number" && text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

/**
 * Applies the URL's settings. A bare URL leaves the controls as they are, for whoever else is watching.
 * @param {number} steps
 */
async function readURL(steps) {
  const query = new URLSearchParams(location.search);
  if (query.size === 0) return;
  const wanted = Number(query.get("step") ?? 0);
  if (!Number.isInteger(wanted) || wanted < 0 || wanted > steps) {
    refuse(`Not changed: the lesson has ${steps} steps, and the address asks for step ${query.get("step")}.`);
    return;
  }
  query.delete("step");
  step = wanted;
  const settings = { ...baseline() };
  for (const [name, text] of query) settings[name] = parse(text, settings[name]);
  await change(settings);
  if (refusal()) step = 0; // its text would not fit the controls
}

/** @param {Settings} changed */
function writeURL(changed) {
  const named = Object.entries({ ...(step > 0 ? { step } : {}), ...changed });
  const query = String(new URLSearchParams(named.map(([name, value]) => [name, String(value)])));
  if (query !== location.search.slice(1)) history.replaceState(null, "", query ? `?${query}` : location.pathname);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const by = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 }[event.key];
  const ownsArrows = event.target instanceof Element && event.target.matches("select, [type=range]");
  if (!by || ownsArrows || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(step + by);
}

function listen() {
  addEventListener("keydown", onKey);
  byId("back").onclick = () => go(step - 1);
  byId("next").onclick = () => go(step + 1);
  byId("view").onclick = () => showView(byId("lower").dataset.view === "rates" ? "mechanism" : "rates");
  byId("reset").onclick = () => {
    go(0);
    void resetPicture();
  };
  showView("mechanism");
}

/**
 * @param {State} state
 * @param {boolean} settled false if the state may be older than a change
 */
export function showLesson(state, settled) {
  const first = !lesson;
  byId("lesson").hidden = !state.lesson;
  if (!state.lesson) return;
  lesson = state.lesson;
  const { steps } = lesson;
  if (first) {
    listen();
    void readURL(steps.length);
  }
  if (first || !settled) return;

  const changed = Object.fromEntries(state.controls.filter((c) => c.value !== baseline()[c.name]).map((c) => [c.name, c.value]));
  writeURL(changed);
  const now = steps[step - 1];
  const strayed = Boolean(now) && Object.keys(changed).length > 0;
  const invitation = steps.length > 0 ? `Press → for a lesson in ${steps.length} steps, or work the controls.` : "Work the controls. The lesson needs --relays 2.";
  setText(byId("step-title"), now ? `${step}/${steps.length} ${now.title}` : "Why relay together?");
  setText(byId("step-changed"), strayed ? "(controls changed since)" : "");
  setText(byId("step-text"), now?.text ?? `${invitation} Drop a picture on the page to send it.`);
  byId("lesson").classList.toggle("strayed", strayed);
  byId("back").ariaDisabled = String(step === 0);
  byId("next").ariaDisabled = String(step >= steps.length);
  for (const panel of document.querySelectorAll("section")) {
    panel.classList.toggle("look", now?.look.includes(panel.id.replace("-panel", "")) ?? false);
  }
}
