// Asks the monitor for its latest picture, for ever, and shows it.

import { drawCells } from "./cells.js";
import { drawDiagram } from "./diagram.js";
import { drawPlots } from "./plots.js";
import { UNKNOWN, byId, capital, duration, fill, html, number, percent, scaled, soc } from "./show.js";

const PAUSE_MS = 250, LOST_MS = 2000, GIVE_UP_MS = 10000;
const TONES = { ready: "good", tripped: "bad" };
const STORE_ROWS = {
  "SOC": soc,
  "Temperature": store => number(store.temperature_c, 1, "°C"),
  "Assured to give": store => scaled(store.discharge_energy_wh, "Wh"),
  "Assured to take": store => scaled(store.charge_energy_wh, "Wh"),
  "Capacity": store => percent(store.capacity_pct, store.capacity_sigma_pct, 0),
  "Resistance": store => percent(store.resistance_pct, store.resistance_sigma_pct, 0),
  "Lowest cell": store => number(store.lowest_cell_v, 3, "V"),
  "Highest cell": store => number(store.highest_cell_v, 3, "V"),
};

let last = null, lastMs = 0, rows = [];

// The same picture with no value in it: only what names its parts is kept.
function blanked(value, key) {
  if (["title", "name", "chemistry", "direction", "horizon_s", "number"].includes(key)) return value;
  if (["flows", "faults"].includes(key)) return {};
  if (key === "stale") return [];
  if (Array.isArray(value)) return value.map(item => blanked(item));
  if (value === null || typeof value !== "object") return null;
  return Object.fromEntries(Object.entries(value).map(([k, item]) => [k, blanked(item, k)]));
}

function drawTop(now, episodes, trouble) {
  const state = trouble ? "no data" : now.state_text;
  byId("state").className = `pill ${now.state ? TONES[now.state] ?? "warn" : "bad"}`;
  fill(byId("state"), trouble ? state : `BMS ${state}`);
  fill(byId("title"), now.title);
  fill(byId("bus"), `bus load ${number(now.load_pct, 0, "%")}, ${number(now.frames_per_s, 0)} frames/s`);
  document.title = `${state} · ${now.title}`;
  const faults = episodes.filter(each => each.ended_s == null && now.faults[each.name]);
  const mild = now.severity === "warn";
  const alerts = [
    ["bad", trouble, "The values are hidden until it answers again. This page keeps trying."],
    ["bad", now.link_problem && "The link to the bus is down.", now.link_problem],
    [mild ? "warn" : "bad", faults.length && (mild ? "Warnings:" : "Faults:"),
     faults.map(each => each.text).join(", ")],
    ["warn", now.stale.length && "Stale:", now.stale.join(", ")],
  ];
  fill(byId("alerts"), alerts.filter(([, head]) => head).map(
    ([tone, head, text]) => html("p", { class: tone }, html("b", {}, head), " ", text)));
}

function drawOffers({ offers, flows, waiting }) {
  fill(byId("waiting"), waiting && `Held back by: ${waiting}`);
  fill(byId("offers"), offers.map(({ direction, energy_wh, expected_energy_wh, limits }) => {
    const gives = direction === "discharge";
    const usedW = Math.max(0, (gives ? -1 : 1) * (flows.net?.power_w ?? 0));
    const limit = ({ horizon_s, power_w, set_by }) => html("div", { class: "limit" },
      html("b", {}, scaled(power_w, "W")), html("span", { class: "quiet" }, `for ${horizon_s} s`),
      html("span", { class: "cause" }, set_by),
      html("progress", { max: power_w || 1, value: power_w ? usedW : 0, title: "in use now" }));
    return html("div", { class: `offer ${gives ? "out" : "in"}` },
      html("h3", {}, gives ? "Can give" : "Can take", html("b", {}, scaled(expected_energy_wh ?? energy_wh, "Wh"))),
      html("p", { class: "quiet" }, `${scaled(energy_wh, "Wh")} assured`),
      limits.map(limit));
  }));
}

function drawStores(now) {
  const row = (name, cells) => html("tr", {}, html("th", {}, name), cells);
  const lines = Object.entries(STORE_ROWS).map(([name, text]) => [name, now.stores.map(text)])
    .filter(([name, texts]) => !name.endsWith("cell") || texts.some(text => text !== UNKNOWN));
  const shared = Object.entries({
    "System SOC": now.stores.length > 1 && soc(now),
    "Contactors": now.contactors && (now.contactors.state ?? UNKNOWN),
    "Link voltage": now.contactors && number(now.contactors.link_voltage_v, 1, "V"),
    "Insulation": now.insulation_kohm != null && number(now.insulation_kohm, 0, "kΩ"),
  }).filter(([, text]) => text);
  fill(byId("store-table"),
    row("", now.stores.map(({ name }) => html("th", { class: name }, capital(name)))),
    lines.map(([name, texts]) => row(name, texts.map(text => html("td", {}, text)))),
    shared.map(([name, text]) => row(name, html("td", { colspan: now.stores.length }, text))));
}

function drawEpisodes(now, episodes) {
  const began = each => {
    const date = new Date(each.clock_s * 1000), today = date.toDateString() === new Date().toDateString();
    return today ? date.toLocaleTimeString() : date.toLocaleString();
  };
  const outcome = each => {
    if (each.ended_s != null) return ["quiet", `lasted ${duration(each.ended_s - each.began_s)}`];
    if (now.now_s == null || (each.name && !now.faults[each.name])) return ["quiet", "not known now"];
    return ["active", `active for ${duration(now.now_s - each.began_s)}`];
  };
  const lines = episodes.map(each => {
    const [tone, text] = outcome(each);
    return html("tr", {}, html("td", { class: "quiet" }, began(each)),
                html("td", {}, capital(each.text)), html("td", { class: tone }, text));
  });
  const none = html("tr", {}, html("td", { class: "quiet" }, "None seen since the monitor started."));
  fill(byId("episodes"), lines.length ? lines : none);
}

function draw() {
  if (!last) return;
  const ageMs = performance.now() - lastMs, lost = ageMs > LOST_MS;
  let trouble = last.stalled && "The monitor has stalled.";
  if (lost) trouble = `No answer from the monitor for ${duration(Math.round(ageMs / 1000))}.`;
  const now = trouble ? blanked(last.now) : last.now;
  document.body.classList.toggle("lost", Boolean(trouble));
  drawTop(now, last.episodes, trouble);
  drawDiagram(now);
  drawOffers(now);
  drawStores(now);
  drawCells(now);
  drawEpisodes(now, last.episodes);
  drawPlots(last.columns, rows, last.now.now_s + (lost ? ageMs / 1000 : 0), now.stores.length > 1);
}

// One request at a time, so that a slow browser or network only sees fewer pictures.
async function ask() {
  try {
    const reply = await fetch(`live?cursor=${last?.cursor ?? ""}`, { signal: AbortSignal.timeout(GIVE_UP_MS) });
    last = await reply.json();
    lastMs = performance.now();
    const oldestS = last.now.now_s - last.span_s;
    rows = (last.follows ? rows : []).concat(last.rows).filter(row => row[0] >= oldestS);
  } catch {
    return; // the timer below says so, once it has lasted
  } finally {
    setTimeout(ask, PAUSE_MS);
  }
  draw();
}

ask();
setInterval(() => performance.now() - lastMs > LOST_MS && draw(), 500);
