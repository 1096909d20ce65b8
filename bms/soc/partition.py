"""`partition`: the Kalman filter where the OCV is steep, and counting in the flat zone between."""

from typing import ClassVar

from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Schema
from bms.soc.ekf import Ekf

# Where the paper's borders lie on its cell.
_LOW_PCT, _HIGH_PCT = 20.0, 80.0


class Partition(Ekf):
    """Counting is the filter's prediction alone, so SOC is continuous across the borders."""

    _schema: ClassVar[Schema] = {
        **Ekf._schema,
        "counting": "counting",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        zones, curves = store.settings.partition, model.at(store.assumed_temperature_c)
        self._low_v = zones.low_v * store.series if zones.low_v else curves.ocv_v(_LOW_PCT)
        self._high_v = zones.high_v * store.series if zones.high_v else curves.ocv_v(_HIGH_PCT)
        self._hysteresis_v = zones.hysteresis_v * store.series
        self.counting = True

    def uses_voltage(self, voltage_v: float) -> bool:
        margin_v = self._hysteresis_v if self.counting else -self._hysteresis_v
        counting = self._low_v - margin_v <= voltage_v <= self._high_v + margin_v
        if self.counting and not counting:
            self.corrections += 1
        self.counting = counting
        return not counting
