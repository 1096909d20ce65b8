"""Brings a gauge's saved state from version 1, whose names were attribute paths, to today's."""

from typing import Any

# For each family of bundled estimators: a name that only its version 1 has, and the new names.
_RENAMED = {
    "feed_pct_per_s": {
        "rested.held_s": "rested_s",
        "quiet.held_s": "quiet_s",
        "resting.held_s": "rested_s",
        "steady.held_s": "steady_s",
        "weighted.lag_a": "average_a",
        "weighted.marks_a": "average_marks_a",
        "weighted.phase": "average_phase",
        "weighted.seen_s": "average_seen_s",
    },
    "identifier.fit.values": {
        "circuit.direction": "hysteresis",
        "filter.soc_pct": "filter_soc_pct",
        "filter.branch_v": "branch_v",
        "filter.covariance": "covariance",
        "identifier.fit.values": "circuit",
        "identifier.fit.covariance": "circuit_covariance",
        "identifier.lags_a": "circuit_lags_a",
        "identifier.waited_s": "circuit_waited_s",
    },
    "filter.belief.mean": {
        "filter.belief.mean": "mean",
        "filter.belief.covariance": "covariance",
        "filter.resistance.ratio": "resistance_ratio",
        "filter.resistance.sigma": "resistance_sigma",
        "filter.aged": "aged",
        "filter.misfit_v": "misfit_v",
        "filter.charged": "charged_share",
        "filter.zero.reading_a": "zero_a",
        "filter.zero.paused": "zero_found",
        "filter.zero.loaded": "load_seen",
        "filter.zero.quiet_s": "pause_s",
        "filter.zero.quiet_a": "pause_a",
        "window.lagged_a": "branch_currents_a",
        "window.directions": "hysteresis_range",
        "window.span_s": "window_s",
        "window.moved_pct": "window_moved_pct",
        "window.passed_pct": "window_passed_pct",
        "window.sums": "window_sums",
        "window.branch_sums": "window_branch_as",
    },
}


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """What is already new, or a user's own, stays as it is."""
    estimators = {name: _renamed(each) for name, each in state["estimators"].items()}
    return {"unwatched_s": state["off_s"]} | state | {"estimators": estimators}


def _renamed(state: dict[str, Any]) -> dict[str, Any]:
    names = next((names for mark, names in _RENAMED.items() if mark in state), {})
    renamed = {names.get(name, name): value for name, value in state.items()}
    return _adaptive(renamed) if "filter.belief.mean" in state else renamed


def _adaptive(state: dict[str, Any]) -> dict[str, Any]:
    """The resistance ratio has become the filter's last state."""
    ratio, sigma = state.pop("resistance_ratio"), state.pop("resistance_sigma")
    del state["filter.resistance.excess_v"], state["filter.resistance.drop_v"]
    size = len(state["mean"])
    added = [[0.0] * size + [sigma * sigma, 0.0], [0.0] * size + [0.0, 1.0]]
    return state | {
        "mean": [*state["mean"], ratio, 0.0],
        "covariance": [[*row, 0.0, 0.0] for row in state["covariance"]] + added,
        "presumed_new": not state.pop("aged"),
        "beyond_pct": 0.0,
        "full": False,
    }
