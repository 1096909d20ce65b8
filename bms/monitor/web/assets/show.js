// Values as text. Nothing is ever parsed as HTML, so a name from a DBC or a config stays text.

export const UNKNOWN = "--";
export const byId = id => document.getElementById(id);
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes))
    if (value != null) node.setAttribute(name, value);
  node.append(...children.flat().filter(child => child != null));
  return node;
}

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Changes only what differs, so that selected text, tooltips and animations last.
export function fill(parent, ...children) {
  const wanted = children.flat().filter(child => child != null)
    .map(child => (child instanceof Node ? child : new Text(child)));
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((node, k) => {
    const old = parent.childNodes[k];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (!old.isEqualNode(node)) update(old, node);
  });
}

function update(old, node) {
  if (old instanceof Text) return old.replaceWith(node);
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  fill(old, ...node.childNodes);
}

// Makes a group of buttons a choice of one, and gives a function that tells the chosen value.
export function choose(id) {
  const buttons = [...byId(id).children];
  for (const button of buttons)
    button.onclick = () => buttons.forEach(each => each.setAttribute("aria-pressed", each === button));
  return () => buttons.find(each => each.getAttribute("aria-pressed") === "true").value;
}

export function number(value, decimals, unit, signed = false) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value).toFixed(decimals);
  const sign = Number(size) === 0 ? "" : value < 0 ? "−" : signed ? "+" : "";
  return sign + size + (unit ? ` ${unit}` : "");
}

// Three figures, with k from a thousand.
export function scaled(value, unit) {
  const size = Math.abs(value ?? 0);
  if (size >= 999.5) return number(value / 1000, size < 9995 ? 2 : size < 99950 ? 1 : 0, `k${unit}`);
  return number(value, size && size < 99.95 ? 1 : 0, unit);
}

export function percent(value, sigma, decimals) {
  if (value == null || sigma == null) return number(value, decimals, "%");
  return `${number(value, decimals)} ± ${number(sigma, decimals, "%")}`;
}

export const soc = of => percent(of.soc_pct, of.soc_sigma_pct, 1);

export function duration(seconds) {
  if (seconds < 59.5) return number(seconds, seconds < 9.95 ? 1 : 0, "s");
  const whole = Math.round(seconds), minutes = Math.floor(whole / 60);
  if (minutes < 60) return `${minutes} min ${whole % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
