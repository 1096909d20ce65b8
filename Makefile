# Every target does its own set-up in .venv, and none needs root.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Coverage would slow down the tests that drive the plant, so only the quick ones run under it.
ON_THE_PLANT := $(addprefix tests/control/,test_scenarios.py test_known_faults.py \
	test_predictive.py test_inrush_on_the_plant.py)
COVERING := $(filter-out $(ON_THE_PLANT),$(wildcard \
	tests/control/test_*.py tests/limits/test_*.py tests/safety/test_*.py \
	tests/diagnosis/test_*.py))

.PHONY: help demo test test-vcan lint mutate sabotage bench schema

help:
	@echo "make demo       the service against an emulated 42 V store"
	@echo "make test       all tests that need no CAN in the kernel"
	@echo "make test-vcan  the tests on a kernel vcan0, in QEMU if this machine has none"
	@echo "make lint       ruff, mypy and the layers"
	@echo "make mutate     how many mutants of the safety layer and the interlocks the tests kill"
	@echo "make sabotage   whether campaigns notice a service whose frames are spoilt"
	@echo "make bench      speed against its targets"
	@echo "make schema     write config/bms.schema.json after a setting has changed"

demo: .venv/installed
	$(BIN)/bms-hil demo

test: .venv/installed-dev
	$(PYTEST) -q -n 2 $(COVERING) --cov-branch \
		--cov=bms/control --cov=bms/limits --cov=bms/safety --cov=bms/diagnosis \
		--cov-report=term-missing:skip-covered --cov-fail-under=100
	$(PYTEST) -q -n 2 --dist worksteal $(COVERING:%=--ignore=%)

test-vcan: .venv/installed-dev
	PYTHON=$(BIN)/python scripts/vcan-guest env PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		PYTEST_ADDOPTS="$(PYTEST_ADDOPTS)" $(PYTEST) -v -m vcan --noconftest tests/test_vcan.py \
		tests/hil/test_tutorial.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

mutate: .venv/installed-dev
	$(BIN)/python scripts/mutate.py

sabotage: .venv/installed-dev
	$(BIN)/python scripts/sabotage.py

bench: .venv/installed-dev
	$(BIN)/python scripts/bench.py

schema: .venv/installed-dev
	$(BIN)/python -m bms.config.json_schema config/bms.schema.json

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv; this takes about a minute, once."
	$(PIP) -e .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv with the development tools; this takes a minute or two, once."
	$(PIP) -e '.[dev]'
	@touch $@ .venv/installed
