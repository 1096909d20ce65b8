"""What is known of one store: its sample, SOC and health."""

from bms.orders.limits import CHARGE, DISCHARGE, SIGNS
from bms.store.state import StoreState
from bms.store.store import Store

__all__ = ["CHARGE", "DISCHARGE", "SIGNS", "Store", "StoreState"]
