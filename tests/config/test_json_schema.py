import json

import jsonschema
import pytest

from bms.common.bundled import CONFIG_DIR, presets
from bms.config.json_schema import FILE_NAME, json_schema
from bms.config.load import read_yaml

SHIPPED = json.loads((CONFIG_DIR / FILE_NAME).read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft202012Validator(SHIPPED)


def test_the_shipped_schema_is_valid_and_current():
    VALIDATOR.check_schema(SHIPPED)
    assert json.loads(json_schema()) == SHIPPED, "run `make schema`"


@pytest.mark.parametrize("preset", presets())
def test_presets_pass(preset):
    VALIDATOR.validate(read_yaml(presets()[preset]).data)


def test_a_file_that_extends_needs_only_its_changes():
    changes = {"store": {"limits": {"max_charge_a": 9}, "inputs": {"current": {"scale": -1}}}}
    VALIDATOR.validate({"extends": "hess42", **changes})
    assert not VALIDATOR.is_valid({"version": 1})


@pytest.mark.parametrize(
    "mistake",
    [{"tick": 1}, {"bus": {"bitrate": "fast"}}, {"store": {"limits": {"max_charge_a": -1}}}],
)
def test_mistakes_are_marked(mistake):
    assert not VALIDATOR.is_valid({"extends": "hess42", **mistake})
