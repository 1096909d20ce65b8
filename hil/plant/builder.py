"""What makes an emulated store in a given state."""

from typing import Protocol

from hil.plant.store import PlantStore


class Builder(Protocol):
    def __call__(
        self,
        soc_pct: float = ...,
        temperature_c: float = ...,
        capacity_ratio: float = ...,
        resistance_ratio: float = ...,
        time_ratio: float = ...,
        ocv_shift: float = ...,
    ) -> PlantStore: ...
