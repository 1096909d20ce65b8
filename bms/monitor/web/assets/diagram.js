// The system as a one-line diagram. Every wire is drawn towards the stores, as power is signed.

import { UNKNOWN, byId, capital, fill, number, scaled, soc, svg } from "./show.js";

const TWO_STORES = {
  boxes: [1, 209], switchAt: "250 151",
  wires: {
    net: { path: "M200 45V96", label: [212, 75], arrow: [200, 70] },
    store: { path: "M200 96H96V222", label: [86, 124, "end"], arrow: [96, 119] },
    battery: { path: "M200 96H250" },
    switch: { path: "M250 96V222", label: [240, 203, "end"], arrow: [250, 198] },
    dcdc: { path: "M250 96H335V222", label: [345, 203], arrow: [335, 198] },
  },
};
const ONE_STORE = {
  boxes: [105], switchAt: "200 160",
  wires: { net: { path: "M200 45V222", label: [214, 103], arrow: [200, 98] } },
};

function wire(name, { path, label, arrow }, flow) {
  const way = flow ? ["out", "still", "in"][flow.direction + 1] : "unknown";
  const turn = flow?.direction < 0 ? 180 : 0;
  return svg("g", { class: `wire ${way}`, "data-flow": name },
    svg("path", { d: path, class: "copper" }), svg("path", { d: path, class: "moving" }),
    arrow && svg("path", { d: "M-7-6H7L0 7Z", class: "arrow",
                           transform: `translate(${arrow}) rotate(${turn})` }),
    label && svg("text", { x: label[0], y: label[1], class: label[2] ?? "start" },
                 flow ? scaled(Math.abs(flow.power_w), "W") : UNKNOWN));
}

function storeBox(store, x) {
  const level = Math.min(100, Math.max(0, store.soc_pct ?? 0));
  return svg("g", { class: `box ${store.name}`, transform: `translate(${x} 222)` },
    svg("rect", { width: 190, height: 95, rx: 8 }),
    svg("text", { x: 12, y: 21, class: "start name" }, capital(store.name)),
    svg("text", { x: 178, y: 21, class: "end small" }, store.chemistry),
    svg("text", { x: 12, y: 48, class: "start large" }, soc(store)),
    svg("rect", { x: 12, y: 57, width: 166, height: 8, rx: 4, class: "track" }),
    svg("rect", { x: 12, y: 57, width: 1.66 * level, height: 8, rx: 4, class: "level" }),
    svg("text", { x: 12, y: 84, class: "start" }, number(store.voltage_v, 2, "V")),
    svg("text", { x: 178, y: 84, class: "end" }, number(store.current_a, 1, "A", true)));
}

function drawSwitch(at, name, state, closed) {
  byId("switch").setAttribute("transform", `translate(${at})`);
  byId("blade").setAttribute("class", closed == null ? "unknown" : closed ? "closed" : "open");
  fill(byId("switch-name"), name);
  fill(byId("switch-state"), state ?? (closed == null ? UNKNOWN : closed ? "closed" : "open"));
}

export function drawDiagram({ stores, flows, actuators, contactors, ignition, mode }) {
  const layout = actuators ? TWO_STORES : ONE_STORE;
  fill(byId("wires"), Object.entries(layout.wires).map(([name, at]) => wire(name, at, flows[name])));
  fill(byId("store-boxes"), stores.map((store, k) => storeBox(store, layout.boxes[k])));
  fill(byId("vcu"), ignition === "off" ? "ignition off" : mode && `mode ${mode}`);
  byId("switch").classList.toggle("absent", !actuators && !contactors);
  byId("dcdc").classList.toggle("absent", !actuators);
  if (actuators) drawActuators(actuators);
  else if (contactors) {
    const closed = contactors.state && ["closed", "ramping"].includes(contactors.state);
    drawSwitch(ONE_STORE.switchAt, "Contactors", contactors.state, closed);
  }
}

function drawActuators(actuators) {
  drawSwitch(TWO_STORES.switchAt, "Switch", actuators.switch, actuators.switch_closed);
  const told = actuators.dcdc_on && `told ${number(actuators.dcdc_setpoint_a, 1, "A", true)}`;
  fill(byId("dcdc-state"), actuators.dcdc_on == null ? UNKNOWN : told || "off");
}
