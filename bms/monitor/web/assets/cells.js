// Every cell as a tile, shaded by how far it is from the median cell.

import { UNKNOWN, byId, capital, choose, fill, html, number } from "./show.js";

const SHADES = 4;
// `least` is the smallest distance that gets the full shade, so that a healthy pack stays pale.
const QUANTITIES = {
  voltage_v: { label: "voltage", unit: "V", decimals: 3, least: 0.03 },
  soc_pct: { label: "SOC", unit: "%", decimals: 1, least: 4 },
  capacity_pct: { label: "capacity", unit: "%", decimals: 0, least: 8 },
  resistance_pct: { label: "resistance", unit: "%", decimals: 0, least: 30 },
};
const chosen = choose("quantities");

function details(cell) {
  const values = Object.entries(QUANTITIES).map(
    ([key, { label, unit, decimals }]) => `${label} ${number(cell[key], decimals, unit)}`);
  return [`Cell ${cell.number}`, ...values, cell.finding, cell.balancing && "being balanced"]
    .filter(Boolean).join("\n");
}

function map({ name, cells }) {
  const key = chosen(), { unit, decimals, least } = QUANTITIES[key];
  const known = cells.map(cell => cell[key]).filter(value => value != null).sort((a, b) => a - b);
  const median = known[known.length >> 1];
  const reach = Math.max(least, median - known[0], known.at(-1) - median);
  const tile = cell => {
    const shade = cell[key] == null ? 0 : Math.round(SHADES * (cell[key] - median) / reach);
    const marks = [shade < 0 ? "low" : "high", `shade${Math.abs(shade)}`, cell.finding && "found"];
    return html("li", { class: marks.filter(Boolean).join(" "), title: details(cell) },
      html("small", {}, String(cell.number), html("i", {}, cell.balancing ? "▼" : "")),
      number(cell[key], decimals));
  };
  const range = known.length
    ? `${number(known[0], decimals)} to ${number(known.at(-1), decimals, unit)}` : UNKNOWN;
  const balanced = cells.filter(cell => cell.balancing).length;
  const findings = cells.filter(cell => cell.finding)
    .map(cell => html("b", { class: "found" }, `cell ${cell.number}: ${cell.finding}`));
  return html("div", { class: "map" },
    html("p", {}, html("b", {}, capital(name)), html("span", {}, range),
         balanced ? html("span", {}, `▼ ${balanced} being balanced`) : null, findings),
    html("ol", {}, cells.map(tile)));
}

export function drawCells({ stores }) {
  const mapped = stores.filter(store => store.cells.length);
  byId("cells").hidden = !mapped.length;
  fill(byId("maps"), mapped.map(map));
}
