"""The core's state in one line of a log."""

from bms.core import Core
from bms.store import StoreState


def status_line(core: Core) -> str:
    status = core.status
    parts = [status.state.name.lower(), *map(_store, core.config.stores, status.stores)]
    give_wh, take_wh, *assured_wh = energies_wh = (
        *status.limits.expected_wh,
        *status.limits.energy_wh,
    )
    if None not in energies_wh:
        assured = " and ".join(f"{each_wh:.1f}" for each_wh in assured_wh)
        parts.append(f"{give_wh:.1f} Wh to give, {take_wh:.1f} Wh to take ({assured} assured)")
    if status.faults:
        parts.append("faults: " + ", ".join(status.faults))
    return "; ".join(parts)


def _store(name: str, state: StoreState | None) -> str:
    if state is None:
        return f"{name} has no valid readings"
    soc = f"{state.soc_pct:.1f} ± {state.sigma_pct:.1f} %"
    return f"{name} {soc}, {state.voltage_v:.2f} V, {state.current_a:+.2f} A"
