"""The JSON Schema with which editors complete and check a config."""

import json
import sys
from pathlib import Path
from typing import Any

from bms.common.bundled import presets
from bms.config.names import ESTIMATORS
from bms.config.schema import Config

FILE_NAME = "bms.schema.json"


def json_schema() -> str:
    schema = Config.model_json_schema()
    sections = schema["$defs"]
    required = schema.pop("required")
    for section in [schema, *sections.values()]:
        # A file that extends another gives only what it changes, at any depth.
        section.pop("required", None)
        for keys in [section, *section["properties"].values()]:
            keys.pop("title", None)
    sections["StoreConfig"]["properties"]["estimator"]["examples"] = list(ESTIMATORS)
    schema["properties"]["extends"] = {
        "description": "The preset or file that this one changes.",
        "type": "string",
        "examples": list(presets()),
    }
    head: dict[str, Any] = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "hess-bms config",
        "if": {"required": ["extends"]},
        "else": {"required": required},
    }
    return json.dumps(head | schema, indent=1) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json_schema(), encoding="utf-8")
