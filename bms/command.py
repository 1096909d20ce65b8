"""What the actuators are told."""

from typing import NamedTuple


class Command(NamedTuple):
    """The default is the safe state."""

    close: bool = False
    dcdc_a: float = 0.0

    @property
    def dcdc_enable(self) -> bool:
        return bool(self.dcdc_a)
