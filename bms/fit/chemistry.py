"""What is assumed of each chemistry until the logs say otherwise."""

from dataclasses import dataclass, replace

Knots = tuple[float, ...]


@dataclass(frozen=True)
class Traits:
    capacitor: bool
    # Each RC branch's time constant, and its knee as a multiple of the capacity if it bends.
    branches: tuple[tuple[float, float | None], ...]
    ocv_knots_pct: Knots
    circuit_knots_pct: Knots
    # Series resistance times capacity for each volt of the cell, and its fall for each 10 °C.
    ohm_ah_per_v: float
    fall_per_10c: float
    # Discharge and charge currents, over the capacity, that any such cell can take.
    safe_c_rates: tuple[float, float]
    # Lowest temperature, lowest for charging, and highest.
    temperatures_c: tuple[float, float, float]
    # The voltage at which one cell counts as full, as a share of its highest.
    full_share: float | None = None
    # Overcharge is lost as gas, and charging meets a resistance of its own.
    gasses: bool = False
    # The SOC left at the cut-off: for each e-fold of current above this C-rate, and at 0 °C.
    rate_knee: float = 1.0
    rate_loss_pct: float = 4.0
    cold_loss_pct: float = 8.0
    # One sigma of the hysteresis where no charge was logged, for a cell of 4.2 V.
    hysteresis_v: float = 0.015


def _knots(start: float, stop: float, step: float) -> Knots:
    return tuple(start + step * n for n in range(round((stop - start) / step)))


_LI_ION = Traits(
    capacitor=False,
    branches=((1.0, 0.7), (6.0, 0.7), (25.0, None), (120.0, None), (700.0, None)),
    ocv_knots_pct=(0, 0.5, *_knots(1, 10, 1), *_knots(10, 94, 2), *_knots(94, 100, 1), 99.5, 100),
    circuit_knots_pct=(0, 3, 6, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 95, 100),
    ohm_ah_per_v=0.02,
    fall_per_10c=0.25,
    safe_c_rates=(1.0, 0.5),
    temperatures_c=(-25.0, 0.0, 60.0),
    full_share=0.995,
)
_ULTRACAP = Traits(
    capacitor=True,
    branches=tuple((tau_s, None) for tau_s in (0.2, 1.0, 5.0, 25.0, 100.0, 400.0, 2000.0)),
    ocv_knots_pct=(*_knots(0, 100, 5), 100),
    circuit_knots_pct=(0, 20, 40, 60, 80, 100),
    ohm_ah_per_v=1e-4,
    fall_per_10c=0.07,
    safe_c_rates=(20.0, 20.0),
    temperatures_c=(-40.0, -40.0, 65.0),
)
TRAITS = {
    "li-ion": _LI_ION,
    "lfp": replace(_LI_ION, ohm_ah_per_v=0.01, full_share=0.98, hysteresis_v=0.03),
    "lead-acid": replace(
        _LI_ION,
        branches=((1.0, 0.3), (10.0, None), (100.0, 0.1), (1000.0, None)),
        fall_per_10c=0.15,
        safe_c_rates=(1.0, 0.25),
        temperatures_c=(-25.0, -20.0, 55.0),
        gasses=True,
        rate_knee=0.05,
        rate_loss_pct=12.0,
        cold_loss_pct=15.0,
    ),
    "ultracap": _ULTRACAP,
    "lic": replace(
        _ULTRACAP,
        ocv_knots_pct=(*_knots(0, 100, 2.5), 100),
        circuit_knots_pct=(*_knots(0, 100, 10), 100),
        ohm_ah_per_v=5e-4,
        fall_per_10c=0.2,
        safe_c_rates=(5.0, 5.0),
        temperatures_c=(-30.0, -30.0, 65.0),
    ),
}


@dataclass(frozen=True)
class Spec:
    """What the user says of the cell."""

    chemistry: str
    min_v: float
    max_v: float
    capacity_ah: float | None = None
    # Whether a row's voltage is the mean over its interval, not the value at its end.
    averaged: bool | None = None

    @property
    def traits(self) -> Traits:
        return TRAITS[self.chemistry]

    @property
    def window_v(self) -> float:
        return self.max_v - self.min_v

    @property
    def scale(self) -> float:
        """Voltage tolerances are written for a 4.2 V cell, and multiplied by this."""
        return self.max_v / 4.2
