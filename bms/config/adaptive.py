"""Settings of the `adaptive` estimator."""

from pydantic import Field

from bms.config.base import Percent, Positive, Section


class AdaptiveSettings(Section):
    step_s: float | None = Field(default=None, ge=0.25, le=600)
    """Period of the filter; null is 4 s for a capacitor, else 10 s."""
    max_correction_pct_per_s: Positive | None = None
    """Corrections reach the published SOC no faster; null is 0.3 for a capacitor, else 0.1."""
    voltage_doubt: float = Field(default=1.0, ge=0.1, le=100)
    """Scales the error that the model's voltage is taken to have; more trusts the count more."""
    capacity_sigma_pct: Percent = 1.0
    """One sigma of the configured capacity, if the store has not aged."""
    aged_chance_pct: Percent | None = None
    """The chance that it has, until the data tell; 0 for a new store, null for an unknown age."""
    lost_sigmas: float = Field(default=4.0, ge=1)
    """A lasting voltage error of this many sigma means that SOC is wrong."""
    pause_s: Positive = 120.0
    """A small current that stays steady this long is probably the sensor's offset."""
    averaged_voltage: bool = False
    """A sample's voltage is the mean over its interval (up to 1 s), not the value at its end."""
