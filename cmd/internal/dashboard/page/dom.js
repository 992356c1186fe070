// Small helpers for the document. Text from the node is only ever set as text.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * An SVG element.
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * Leaves unchanged text alone, so that a screen reader does not repeat it.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * The SI prefix that suits a value, and its size.
 * @param {number} value
 * @returns {[string, number]}
 */
export function siPrefix(value) {
  if (value >= 1e9) return ["G", 1e9];
  if (value >= 1e6) return ["M", 1e6];
  return value >= 1e3 ? ["k", 1e3] : ["", 1];
}

/**
 * @param {number} value
 * @param {string} unit
 * @param {number} digits significant
 */
export function withUnit(value, unit, digits) {
  const [prefix, size] = siPrefix(value);
  return `${Number((value / size).toPrecision(digits))} ${prefix}${unit}`;
}

/** @param {number | null} value */
export function percent(value) {
  return value === null ? "–" : `${value.toFixed(value > 0 && value < 10 ? 1 : 0)}%`;
}
