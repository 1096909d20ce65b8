"""What is known of one store: its sample, SOC and health."""

from bms.store.state import CHARGE, DISCHARGE, SIGNS, StoreState
from bms.store.store import Store

__all__ = ["CHARGE", "DISCHARGE", "SIGNS", "Store", "StoreState"]
