"""The bundled estimators by name. Each is imported only when it is chosen."""

from bms.errors import InputError, nearest

ESTIMATORS = {
    "coulomb": "bms.soc.coulomb:Coulomb",
    "voltage": "bms.soc.voltage:Voltage",
    "dynamic": "bms.soc.dynamic:Dynamic",
    "ocv-reset": "bms.soc.reset:OcvReset",
    "dcir-reset": "bms.soc.reset:DcirReset",
    "mixed-reset": "bms.soc.reset:MixedReset",
    "ekf": "bms.soc.ekf:Ekf",
    "partition": "bms.soc.partition:Partition",
    "adaptive": "bms.soc.adaptive.estimator:Adaptive",
}


def check_name(name: str) -> str:
    """Accepts a bundled estimator's name, or `module:Class` for a user's own."""
    if name not in ESTIMATORS and ":" not in name:
        raise InputError(f"unknown estimator '{name}'; {nearest(name, ESTIMATORS)}")
    return name
