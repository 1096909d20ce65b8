"""One moment of a view, as values that another thread may read. None is "not known"."""

from dataclasses import dataclass

from bms.monitor.cells import CellView
from bms.monitor.view import View


@dataclass(frozen=True)
class Flow:
    """Positive towards the stores. `direction` is 0 while the current is no more than a rest's."""

    power_w: float
    direction: int


@dataclass(frozen=True)
class StoreNow:
    name: str
    chemistry: str | None
    soc_pct: float | None
    soc_sigma_pct: float | None
    current_a: float | None
    voltage_v: float | None
    temperature_c: float | None
    lowest_cell_v: float | None
    highest_cell_v: float | None
    discharge_energy_wh: float | None
    charge_energy_wh: float | None
    capacity_pct: float | None
    capacity_sigma_pct: float | None
    resistance_pct: float | None
    resistance_sigma_pct: float | None
    cells: list[CellView]


@dataclass(frozen=True)
class Limit:
    horizon_s: int
    power_w: float | None
    set_by: str | None


@dataclass(frozen=True)
class Offer:
    """What the VCU may draw or push."""

    direction: str
    energy_wh: float | None
    limits: list[Limit]
    expected_energy_wh: float | None


@dataclass(frozen=True)
class Actuators:
    switch: str | None
    switch_closed: bool | None
    dcdc_on: bool | None
    dcdc_setpoint_a: float | None
    dcdc_current_a: float | None


@dataclass(frozen=True)
class ContactorsView:
    state: str | None
    link_voltage_v: float | None


@dataclass(frozen=True)
class Snapshot:
    title: str
    now_s: float
    link_problem: str
    load_pct: float | None
    frames_per_s: float | None
    state: str | None
    state_text: str
    estimated_here: bool
    ignition: str | None
    mode: str | None
    soc_pct: float | None
    soc_sigma_pct: float | None
    stores: list[StoreNow]
    actuators: Actuators | None
    contactors: ContactorsView | None
    insulation_kohm: float | None
    flows: dict[str, Flow | None]
    offers: list[Offer]
    waiting: str | None
    faults: dict[str, bool]
    severity: str | None
    stale: list[str]


def snapshot(view: View, title: str, link_problem: str) -> Snapshot:
    actuators = _actuators(view) if len(view.stores) > 1 else None
    contactors = ContactorsView(view.word("ContactorState"), view.value("contactors.link_voltage"))
    return Snapshot(
        title=title,
        now_s=view.now_s,
        link_problem=link_problem,
        load_pct=view.load_pct,
        frames_per_s=view.frames_per_s,
        state=view.word("State"),
        state_text=view.state_text(),
        estimated_here=view.estimates_here,
        ignition=view.word("vcu.ignition"),
        mode=view.word("vcu.mode"),
        soc_pct=view.value("SystemSoc"),
        soc_sigma_pct=view.value("SystemSocSigma"),
        stores=[_store(view, name) for name in view.stores],
        actuators=actuators,
        contactors=contactors if view.has_heard("ContactorState") else None,
        insulation_kohm=view.value("insulation"),
        flows=_flows(view, actuators),
        offers=[_offer(view, way) for way in ("Discharge", "Charge")],
        waiting=view.waiting(),
        faults=view.fault_flags(),
        severity=view.word("WorstSeverity"),
        stale=view.stale(),
    )


def _store(view: View, name: str) -> StoreNow:
    config, value, signal = view.config.stores.get(name), view.value, name.title()
    return StoreNow(
        name=name,
        chemistry=config.chemistry if config else None,
        soc_pct=value(f"{signal}Soc"),
        soc_sigma_pct=value(f"{signal}SocSigma"),
        current_a=value(f"{name}.current"),
        voltage_v=value(f"{name}.voltage"),
        temperature_c=value(f"{name}.temperature"),
        lowest_cell_v=value(f"{name}.lowest_cell"),
        highest_cell_v=value(f"{name}.highest_cell"),
        discharge_energy_wh=value(f"{signal}DischargeEnergy"),
        charge_energy_wh=value(f"{signal}ChargeEnergy"),
        capacity_pct=value(f"{signal}Capacity"),
        capacity_sigma_pct=value(f"{signal}CapacitySigma"),
        resistance_pct=value(f"{signal}Resistance"),
        resistance_sigma_pct=value(f"{signal}ResistanceSigma"),
        cells=view.cells(name),
    )


def _offer(view: View, way: str) -> Offer:
    limits = [
        Limit(s, view.value(f"{way}Power{s}s"), view.word(f"{way}Power{s}sSetBy")) for s in (2, 10)
    ]
    return Offer(
        way.lower(), view.value(f"{way}Energy"), limits, view.value(f"Expected{way}Energy")
    )


def _actuators(view: View) -> Actuators:
    closed, on = view.value("switch.feedback"), view.value("DcdcEnable")
    return Actuators(
        switch=view.word("SwitchState"),
        switch_closed=None if closed is None else bool(closed),
        dcdc_on=None if on is None else bool(on),
        dcdc_setpoint_a=view.value("DcdcSetpoint"),
        dcdc_current_a=view.value("dcdc.feedback"),
    )


def _flows(view: View, actuators: Actuators | None) -> dict[str, Flow | None]:
    """The switch has no sensor: it carries what the converter does not."""
    powers_w = {name: view.power_w(name) for name in view.stores} | {"net": view.net_power_w()}
    if actuators:
        battery_v, dcdc_a = view.value("battery.voltage"), actuators.dcdc_current_a
        dcdc_w = None if battery_v is None or dcdc_a is None else battery_v * dcdc_a
        battery_w, closed = powers_w["battery"], actuators.switch_closed
        rest_w = None if battery_w is None or dcdc_w is None else battery_w - dcdc_w
        powers_w |= {"dcdc": dcdc_w, "switch": None if closed is None else rest_w if closed else 0}
    store = view.config.store
    still_w = store.rest_current_a * store.limits.max_voltage_v
    return {
        name: None if power_w is None else Flow(power_w, (power_w > still_w) - (power_w < -still_w))
        for name, power_w in powers_w.items()
    }
