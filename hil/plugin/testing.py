"""The pytest plugin's work, imported only by a run that uses it."""

import re
import zlib
from argparse import Namespace
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pytest

from bms.config.daemon import bus_overrides
from bms.config.document import Document
from bms.config.load import load_config
from bms.daemon.canlog import Tick
from bms.errors import InputError
from hess_bms_pytest import OPTIONS
from hil.live.buses import open_bus
from hil.live.realtime import LiveBus
from hil.lockstep.buslog import keep_log
from hil.physics.choice import Physics
from hil.plugin.bench import UNCHECKED, Bench, NeedsLockstepError
from hil.scenarios import run
from hil.scenarios.load import Loaded, load_scenario, prepared

_BUS = pytest.StashKey[LiveBus]()


def _options(config: pytest.Config) -> Namespace:
    """The plugin adds only those that the command line has."""
    given = vars(config.option)
    return Namespace(
        **{
            f"hil_{n}": given.get(f"bms_hil_{n}", each.get("default"))
            for n, each in OPTIONS.items()
        }
    )


def _bus(config: pytest.Config, loaded: Loaded) -> LiveBus | None:
    """One for the whole session, so that the BMS stays connected."""
    option = _options(config)
    named = option.hil_interface or option.hil_channel
    if option.hil_serve is not None and named:
        raise InputError("--hil-serve is a bus of its own; leave out the interface and channel")
    if option.hil_bitrate and not named:
        raise InputError("--hil-bitrate goes with --hil-interface and --hil-channel")
    if option.hil_serve is None and not named:
        return None
    if hasattr(config, "workerinput"):
        raise InputError("tests on a bus take turns; run them without -n")
    if _BUS not in config.stash:
        flags = bus_overrides(option.hil_interface, option.hil_channel, option.hil_bitrate)
        stack, settings = ExitStack(), load_config(loaded.config_path, flags)
        config.add_cleanup(stack.close)
        config.stash[_BUS] = stack.enter_context(open_bus(settings, option.hil_serve)).bus
    return config.stash[_BUS]


def _in_place(option: Namespace) -> tuple[str | None, Physics | None]:
    """The config and the physics that take the place of each test's own."""
    return option.hil_config, Physics.of(option.hil_physics, option.hil_physics_map)


def _keep(item: pytest.Item, ticks: Iterable[Tick], suffix: str = "") -> str:
    name = re.sub(r"[^\w.-]+", "-", item.nodeid).strip("-")
    if len(name) > 100 or "[" in item.nodeid:
        name = f"{name[-100:]}-{zlib.crc32(item.nodeid.encode(errors='replace')):08x}"
    return keep_log(Path(_options(item.config).hil_logs) / f"{name}{suffix}.log", ticks)


class _Watcher:
    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, object, object]:
        if not isinstance(hil := getattr(item, "funcargs", {}).get("hil"), Hil):
            return (yield)
        with hil.watching(item):
            return (yield)


class Hil:
    """The `hil` fixture."""

    def __init__(self, config: pytest.Config, test_path: Path) -> None:
        self._config, self._test_path = config, test_path
        self._benches: list[Bench] = []
        if not config.pluginmanager.has_plugin("bms_hil_watcher"):
            config.pluginmanager.register(_Watcher(), "bms_hil_watcher")

    def start(
        self,
        config: str | Path = "hess42",
        settings: dict[str, Any] | None = None,
        plant: dict[str, Any] | None = None,
        *,
        physics: str | Path | None = None,
        physics_map: list[str] | None = None,
        **start: Any,
    ) -> Bench:
        """These are a scenario's keys. A config is looked for beside the test's file."""
        keys = {
            "config": str(config),
            "settings": settings or {},
            "plant": plant or {},
            "physics": physics and str(physics),
            "physics_map": physics_map or [],
            "start": start,
        }
        option = _options(self._config)
        loaded = prepared(
            Document("start()", UNCHECKED | keys), self._test_path, *_in_place(option)
        )
        bus = _bus(self._config, loaded)
        self._benches.append(
            Bench(loaded, self._test_path.parent, bus, option.hil_lead, option.hil_slack)
        )
        return self._benches[-1]

    @contextmanager
    def watching(self, item: pytest.Item) -> Iterator[None]:
        """Around the test: a failure keeps the log of each system that it started."""
        __tracebackhide__ = True
        try:
            yield
        except NeedsLockstepError as error:
            pytest.skip(str(error))
        except (Exception, pytest.fail.Exception):
            for n, bench in enumerate(self._benches):
                said = _keep(item, bench.stage.ticks, f"-{n + 1}" if n else "")
                item.add_report_section("call", "hil", said + "\n")
            raise


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioItem.from_parent(self, name=self.path.stem.removesuffix(".scenario"))


class ScenarioItem(pytest.Item):
    def runtest(self) -> None:
        option = _options(self.config)
        loaded = load_scenario(self.path, *_in_place(option))
        if bus := _bus(self.config, loaded):
            result = run.on_bus(loaded, bus, option.hil_lead, option.hil_slack)
        else:
            result = run.in_lockstep(loaded)
        for text in result.unchecked:
            self.warn(pytest.PytestWarning(f"not checked: {text}"))
        if result.skipped:
            pytest.skip(result.skipped)
        if result.failures:
            notes = (f"note: {hint}" for hint in result.hints)
            lines = [*result.failures, *notes, _keep(self, result.ticks)]
            pytest.fail("\n".join(lines), pytrace=False)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, InputError):
            return f"error: {excinfo.value}"
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"scenario {self.name}"
