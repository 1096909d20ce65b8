"""Where the presets and DBCs are: inside an installed package, or beside a checkout's."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

CONFIG_DIR = _ROOT / "config"
DBC_DIR = _ROOT / "dbc"


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIG_DIR.glob("*.yaml"))}
