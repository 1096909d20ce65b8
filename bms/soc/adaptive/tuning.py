"""How far `adaptive` trusts a model, for each chemistry.

Those for Li-ion and LFP were chosen on measured cells, the others on emulated plants.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class Tuning:
    """Each share is one sigma."""

    step_s: float
    max_correction_pct_per_s: float
    # The lasting voltage error: shares of the model's error_v, of the OCV and of the drop under
    # load, and an error along the SOC axis. It is forgotten over this change of SOC, or this time.
    error_share: float
    error_ocv_share: float
    error_load_share: float
    error_pct: float
    error_span_pct: float
    error_span_s: float
    # The error of one step's mean voltage: shares of the lasting error and of the drop.
    noise_share: float
    noise_load_share: float
    # How far resistance strays from its long-term value, and for how long.
    resistance_share: float
    resistance_span_s: float
    # The current, over the capacity, that may have flowed before a start under load.
    unseen_c_rate: float
    # The count's random error after 100 points of throughput.
    count_pct: float
    # Below this SOC a battery's voltage gives way under load, by all of the drop at 0 %.
    weak_below_pct: float
    # The OCV's error, as a share of the hysteresis that is still unknown.
    direction_share: float = 0.3
    # The odds that the current sensor's offset is far smaller than configured.
    good_sensor_odds: float = 0.5
    # Gassing and surface charge make the voltage under charge say nothing about SOC.
    gasses: bool = False
    # Its voltage follows its charge past both ends of the tables, and has no knee.
    capacitor: bool = False
    # Its voltage shows its charge as soon as the load eases.
    plain: bool = False
    # The chance that a store of unknown age is not as configured.
    aged_chance: float = 0.2
    # As shares of the OCV: how one store differs from the next, and how it changes for each share
    # of capacity that is lost.
    unit_ocv_share: float = 0.0
    aged_ocv_share: float = 0.04
    # The share of a current found at the start that is taken to have flowed for long.
    history_share: float = 0.7
    # The error of the slow branches' voltage.
    slow_share: float = 0.0
    # The error of the drop, for each time that the OCV is steeper than in its middle.
    steep_share: float = 0.0
    # SOC is uncertain by this share of the voltage that is put down to a load before the start.
    unseen_share: float = 0.0
    # Widens the published sigma, for a store whose errors have long tails.
    sigma_scale: float = 1.0


_LI_ION = Tuning(
    step_s=10.0,
    max_correction_pct_per_s=0.1,
    error_share=0.5,
    error_ocv_share=0.0008,
    error_load_share=0.04,
    error_pct=0.8,
    error_span_pct=7.0,
    error_span_s=6000.0,
    noise_share=2.0,
    noise_load_share=0.05,
    resistance_share=0.12,
    resistance_span_s=1000.0,
    unseen_c_rate=0.8,
    count_pct=0.15,
    weak_below_pct=60.0,
    sigma_scale=1.1,
)
_CAPACITOR = Tuning(
    step_s=4.0,
    max_correction_pct_per_s=0.3,
    error_share=1.0,
    error_ocv_share=0.0,
    error_load_share=0.04,
    error_pct=0.2,
    error_span_pct=100.0,
    error_span_s=1000.0,
    noise_share=1.0,
    noise_load_share=0.08,
    resistance_share=0.2,
    resistance_span_s=5000.0,
    unseen_c_rate=50.0,
    count_pct=0.2,
    weak_below_pct=0.0,
    capacitor=True,
    aged_chance=0.4,
    aged_ocv_share=0.02,
    history_share=0.0,
    slow_share=0.3,
    sigma_scale=1.35,
)
TUNINGS = {
    "li-ion": _LI_ION,
    "lfp": replace(
        _LI_ION,
        error_share=1.5,
        error_ocv_share=0.0005,
        error_load_share=0.015,
        error_pct=0.1,
        error_span_pct=60.0,
        error_span_s=15_000.0,
        noise_share=1.2,
        resistance_share=0.2,
        resistance_span_s=600.0,
        unseen_c_rate=2.0,
        weak_below_pct=15.0,
        direction_share=1.0,
        good_sensor_odds=0.15,
    ),
    "lead-acid": Tuning(
        step_s=10.0,
        max_correction_pct_per_s=0.1,
        error_share=1.0,
        error_ocv_share=0.0,
        error_load_share=0.2,
        error_pct=1.5,
        error_span_pct=20.0,
        error_span_s=10_000.0,
        noise_share=3.0,
        noise_load_share=0.08,
        resistance_share=0.2,
        resistance_span_s=5000.0,
        unseen_c_rate=0.3,
        count_pct=1.0,
        weak_below_pct=35.0,
        gasses=True,
        slow_share=0.4,
        sigma_scale=1.2,
        unit_ocv_share=0.002,
        aged_chance=0.4,
        aged_ocv_share=0.0,
    ),
    "ultracap": replace(_CAPACITOR, plain=True),
    "lic": replace(
        _CAPACITOR, unseen_c_rate=30.0, steep_share=0.5, unseen_share=0.5, sigma_scale=1.5
    ),
}
