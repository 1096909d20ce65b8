// The last minutes, drawn by uPlot. An unknown value is a gap.

import { byId, choose, html, number } from "./show.js";

const HEIGHT_PX = 170, LEAST_SPAN_S = 30, FONT = "11px system-ui, sans-serif";
const ofStores = (store, battery) => [
  { label: "store", column: store, colour: "--store" },
  { label: "battery", column: battery, colour: "--battery", needsBattery: true },
];
// `least` is the smallest span of an axis, so that noise does not look like a swing.
const PLOTS = [
  { title: "Power into the stores", unit: "W", decimals: 0, least: 10, wide: true, lines: [
    { label: "power", column: "net_power_w", colour: "--ink" },
    { label: "2 s charge limit", column: "ChargePower2s", colour: "--in", dash: [5, 3] },
    { label: "2 s discharge limit", column: "DischargePower2s", colour: "--out", dash: [5, 3], sign: -1 },
  ] },
  { title: "SOC", unit: "%", decimals: 1, least: 2, wide: true, lines: ofStores("StoreSoc", "BatterySoc") },
  { title: "Current", unit: "A", decimals: 1, least: 2, lines: ofStores("store.current", "battery.current") },
  { title: "Voltage", unit: "V", decimals: 2, least: 0.1, lines: ofStores("store.voltage", "battery.voltage") },
  { title: "Temperature", unit: "°C", decimals: 1, least: 4,
    lines: ofStores("store.temperature", "battery.temperature") },
];

let charts = [], builtFor = null, range = [-LEAST_SPAN_S, 0];
const chosenSpanS = choose("spans");
const colour = name => () => getComputedStyle(document.body).getPropertyValue(name);
const ago = s => (s ? `−${Math.floor(-s / 60)}:${String(-s % 60).padStart(2, "0")}` : "now");

function build(plot, hasBattery) {
  const lines = plot.lines.filter(line => hasBattery || !line.needsBattery);
  const caption = html("figcaption", {}, `${plot.title}, ${plot.unit}`);
  const figure = html("figure", { class: plot.wide ? "wide" : null }, caption);
  byId("plots").append(figure);
  const grid = { stroke: colour("--grid"), width: 1 };
  const axis = { stroke: colour("--quiet"), font: FONT, grid, ticks: { show: false } };
  const span = (u, low, high) => {
    if (low == null) return [null, null];
    const margin = Math.max((high - low) * 0.08, (plot.least - (high - low)) / 2);
    return [low - margin, high + margin];
  };
  const value = (u, y, k, index) => (index == null ? "" : number(y, plot.decimals));
  const chart = new uPlot({
    width: caption.clientWidth, height: HEIGHT_PX, padding: [8, 16, 0, 0],
    scales: { x: { time: false, range: () => range }, y: { range: span } },
    axes: [
      { ...axis, size: 24, incrs: [5, 10, 15, 30, 60, 120, 300], values: (u, ticks) => ticks.map(ago) },
      { ...axis, size: 54, values: (u, ticks) => ticks.map(y => String(Number(y.toPrecision(6)))) },
    ],
    series: [{ class: "unlisted" }, ...lines.map(line => (
      { label: line.label, stroke: colour(line.colour), width: 1.4, dash: line.dash, value,
        points: { show: false } }))],
    legend: { markers: { width: 0, fill: (u, k) => (k ? `var(${lines[k - 1].colour})` : null) } },
    cursor: { y: false, drag: { x: false }, sync: { key: "time" } },
  }, [[], ...lines.map(() => [])], figure);
  const sizer = new ResizeObserver(() => chart.setSize({ width: caption.clientWidth, height: HEIGHT_PX }));
  sizer.observe(caption);
  return { chart, lines, sizer };
}

export function drawPlots(columns, rows, nowS, hasBattery) {
  if (builtFor !== hasBattery) {
    for (const { chart, sizer } of charts) { sizer.disconnect(); chart.destroy(); }
    byId("plots").replaceChildren();
    charts = PLOTS.map(plot => build(plot, hasBattery));
    builtFor = hasBattery;
  }
  range = [-Math.min(chosenSpanS(), Math.max(LEAST_SPAN_S, nowS)), 0];
  const times = rows.map(row => row[0] - nowS);
  for (const { chart, lines } of charts)
    chart.setData([times, ...lines.map(({ column, sign = 1 }) => {
      const k = columns.indexOf(column);
      return rows.map(row => (row[k] == null ? null : sign * row[k]));
    })]);
}
