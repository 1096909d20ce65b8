"""What `--physics` names."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from bms.config.store import StoreConfig
from bms.errors import InputError
from bms.physics import PREFIX

if TYPE_CHECKING:
    from hil.plant.builder import Builder


class StoreSource(Protocol):
    """Builds the store, and says what a reader of its results must know."""

    note: str

    @property
    def build(self) -> "Builder": ...


@dataclass(frozen=True)
class Physics:
    source: str
    # For an FMU, each as `voltage_v=NAME*SCALE+OFFSET`.
    variables: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, source: str | None, variables: list[str] | None = None, folder: Path = Path()
    ) -> "Physics | None":
        """A file is looked for in `folder`."""
        is_fmu = source is not None and source.lower().endswith(".fmu")
        if variables and not is_fmu:
            raise InputError("a map of variables is for an FMU, and none is given as the physics")
        if source is None or source.startswith(PREFIX):
            return cls(source) if source else None
        if not (is_fmu or source.lower().endswith(".json")):
            raise InputError(f"physics '{source}' should be pybamm:NAME, FILE.json or FILE.fmu")
        path = folder / Path(source).expanduser()
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        return cls(str(path), tuple(variables or ()))

    @property
    def files(self) -> list[Path]:
        return [] if self.source.startswith(PREFIX) else [Path(self.source)]

    def of_store(self, store: StoreConfig) -> StoreSource:
        if self.source.lower().endswith(".fmu") and self.files:
            from hil.physics.fmu import FmuSource

            return FmuSource(Path(self.source), self.variables, store)
        from hil.physics.electrochemical import CellSource

        return CellSource(self.source, store)
