// The pictures as received, and a picture of the user's own.
import { refuse } from "./controls.js";
import { byId, element, percent, setText } from "./dom.js";
/** @import { Lane, State } from "../types.js" */

/** Twice the size that is sent, which leaves the server something to average. */
const [width, height] = [512, 384];
let mostBytes = 0;

/**
 * The share and the counts beside it are always of the same frames. Where the server counts the tiles on
 * show, the lost ones are the black ones.
 * @param {Lane} lane
 */
function lossOf({ recent, pictured, since_change: since }) {
  if (!pictured) return { lost: recent.frames_lost, frames: recent.frames, when: `in the last ${Math.round(recent.seconds)} s` };
  const frames = pictured.frames_good + pictured.frames_lost;
  const justChanged = since && since.frames_good + since.frames_lost <= frames;
  return { lost: pictured.frames_lost, frames, when: justChanged ? "with these settings" : "in this picture" };
}

/** @param {Lane} lane */
export function lossPercent(lane) {
  const { lost, frames } = lossOf(lane);
  return frames > 0 ? (100 * lost) / frames : null;
}

/** @param {Lane[]} lanes those with a picture */
function showLanes(lanes) {
  const holder = byId("pictures");
  if (holder.children.length !== lanes.length) {
    holder.replaceChildren(...lanes.map(({ label }, i) => element("section", { className: `lane-${i}` },
      element("h2", {}, label),
      element("img", { alt: `${label}: the picture as received, with a black tile for each lost frame`, draggable: false }),
      element("p", {}, element("strong", { id: `lost-${i}` }), element("span", { id: `counted-${i}` })),
      element("small", { id: `caption-${i}` }))));
  }
  lanes.forEach((lane, i) => {
    const { lost, frames, when } = lossOf(lane);
    holder.getElementsByTagName("img")[i].src = `data:image/png;base64,${lane.picture_png}`;
    setText(byId(`lost-${i}`), `${percent(lossPercent(lane))} lost`);
    setText(byId(`counted-${i}`), frames > 0 ? `${lost.toLocaleString("en")} of ${frames.toLocaleString("en")} frames\n${when}` : "no frames\ncounted");
    setText(byId(`caption-${i}`), lane.caption ?? "");
  });
}

/** @param {RequestInit} request */
async function ask(request) {
  try {
    const response = await fetch("api/picture", { ...request, signal: AbortSignal.timeout(10000) });
    if (!response.ok) refuse(`Picture not changed: ${await response.text()}`);
  } catch {
    refuse("Picture not changed: the demo did not answer.");
  }
}

export function resetPicture() {
  return ask({ method: "DELETE" });
}

/**
 * The browser does the decoding, since it knows more formats than the server, and which way up a photo is.
 * @param {File} file
 */
async function send(file) {
  if (file.size > mostBytes) {
    refuse(`${file.name} is over ${mostBytes / 2 ** 20} MiB: choose a smaller picture.`);
    return;
  }
  const bitmap = await createImageBitmap(file).catch(() => null);
  if (!bitmap) {
    refuse(`${file.name} is not a picture that this browser reads: choose a PNG, JPEG, GIF or WebP file.`);
    return;
  }
  const canvas = new OffscreenCanvas(width, height);
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const scale = Math.max(width / bitmap.width, height / bitmap.height);
  const [across, down] = [scale * bitmap.width, scale * bitmap.height];
  pen.imageSmoothingQuality = "high";
  pen.drawImage(bitmap, (width - across) / 2, (height - down) / 2, across, down);
  bitmap.close();
  refuse("");
  await ask({ method: "POST", body: await canvas.convertToBlob() });
}

function listen() {
  const chooser = /** @type {HTMLInputElement} */ (byId("picture-file"));
  byId("choose").onclick = () => chooser.click();
  chooser.onchange = () => {
    if (chooser.files?.[0]) void send(chooser.files[0]);
    chooser.value = "";
  };
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    const files = event.dataTransfer?.files ?? [];
    if (files.length === 1) void send(files[0]);
    else refuse("Drop one picture file.");
  });
}

/** @param {State} state */
export function showPictures({ lanes, max_picture_bytes: limit = 0 }) {
  showLanes(lanes.filter((lane) => lane.picture_png));
  if (limit > 0 && mostBytes === 0) listen();
  mostBytes = limit;
  byId("choose").hidden = limit === 0;
}
