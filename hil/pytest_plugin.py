"""The plugin under its released name, for `-p hil.pytest_plugin`."""

from hess_bms_pytest import *  # noqa: F403
