// The health of each member of a testbed.
import { byId, element, setText } from "./dom.js";
/** @import { State } from "../types.js" */

/** @param {State} state */
export function showNodes({ nodes = [] }) {
  const list = byId("nodes");
  list.hidden = nodes.length === 0;
  if (list.children.length !== nodes.length) {
    list.replaceChildren(...nodes.map(() => element("li", {}, element("b", {}), element("span", {}), element("small", {}))));
  }
  nodes.forEach(({ name, label, address, up, says, reason = "" }, i) => {
    const item = list.children[i];
    Object.assign(item, { id: `node-${name}`, className: up ? "up" : "down", title: reason });
    [label, says, address].forEach((text, part) => setText(item.children[part], text));
  });
}

/**
 * The words for the top line, or "" if no node is down.
 * @param {State} state
 */
export function nodesDown({ nodes = [] }) {
  const down = nodes.filter((node) => !node.up);
  if (down.length === 0) return "";
  return down.length === 1 ? `${down[0].label} down` : `${down.length} nodes down`;
}
