"""Pulses on a made-up cell whose instant drop bends, and whose particles' surface can empty."""

import numpy as np
import pytest

from bms.config.load import load_config
from bms.model.pack import Model
from tests.release.user import command

CAPACITY_AH, DIFFUSION_S = 2.0, 6000.0
ROOTS = np.array([(n + 0.5) * np.pi - 1 / ((n + 0.5) * np.pi) for n in range(1, 200)])


def drop_v(current_a):
    return 0.005 * current_a + 0.05 * np.arcsinh(current_a / 0.6)


def logged(legs):
    """A leg is a current, a time and a period. A discharge ends at 2.8 V."""
    taus_s, lags_a, soc, rows = DIFFUSION_S / ROOTS**2, np.zeros(len(ROOTS)), 1.0, [(0.0, 0.0, 4.1)]
    for current_a, duration_s, dt_s in legs:
        for _ in range(round(duration_s / dt_s)):
            lags_a = current_a + (lags_a - current_a) * np.exp(-dt_s / taus_s)
            soc += current_a * dt_s / 3600 / CAPACITY_AH
            surface = soc + 2 / 3 * taus_s @ lags_a / 3600 / CAPACITY_AH
            voltage_v = max(
                2.8, 3.6 + 0.5 * surface - 0.8 * np.exp(-40 * surface) + drop_v(current_a)
            )
            rows.append((rows[-1][0] + dt_s, current_a, voltage_v))
            if voltage_v == 2.8:
                break
    return rows


def fitted(folder):
    pulses = [(0, 60, 1)]
    for n in range(10):
        pulses += [(-16 if n % 2 else -6, 10, 0.1), (0, 60, 0.5), (-0.7, 850, 5), (0, 1500, 10)]
    for name, legs in (("slow", [(0, 60, 60), (-0.1, 80_000, 60)]), ("pulses", pulses)):
        np.savetxt(
            folder / f"{name}.csv",
            logged(legs),
            "%.4f",
            ",",
            header="time_s,current_a,voltage_v",
            comments="",
        )
    limits = "--chemistry", "li-ion", "--v-min", 2.8, "--v-max", 4.1
    command("bms", "characterize", *folder.glob("*.csv"), *limits, "--out", folder / "cell.yaml")
    return load_config(folder / "cell.yaml").store


def test_the_drop_at_each_current_and_the_time_of_diffusion_are_found(tmp_path):
    store = fitted(tmp_path)
    curves, taus_s = Model(store).at(25.0), np.array(Model(store).taus_s)
    for current_a in (-2, -6, -16):
        risen = -np.expm1(-0.2 / taus_s) * current_a
        found_v = curves.series_ohm(70, current_a) * current_a + np.dot(
            curves.ohms(70)[2:], curves.drives_a(list(risen))
        )
        assert found_v == pytest.approx(drop_v(current_a), rel=0.15)
    assert store.cell.circuit.diffusion_s[0] == pytest.approx(DIFFUSION_S, rel=0.3)
