name: test

on: [push, pull_request]

permissions:
  contents: read

env:
  PYTEST_ADDOPTS: -p tests.support.no_skips

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint
      - run: make test
      - run: .ci/check-wheel

  vcan:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Create vcan0
        run: |
          sudo apt-get update
          sudo apt-get install -y can-utils "linux-modules-extra-$(uname -r)"
          sudo modprobe vcan
          sudo ip link add vcan0 up type vcan
      - run: make test-vcan

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2022, macos-14]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    env:
      PYTEST_ADDOPTS: ""
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install ".[test]" hypothesis filterpy
      - run: bms check --config pack96 > check.txt
      - run: bms run --interface virtual --channel ci --state state.json --duration 2
      - run: bms-hil demo --config ultracap42 --fast --log run.log > demo.txt
      - run: bms replay run.log --config ultracap42 --out run.csv --report run.html
      - run: bms characterize run.csv --chemistry ultracap --v-min 27 --v-max 44 --start-soc 60 --out cell.yaml > fit.txt
      - run: bms-hil scenario
      - run: python -m pytest -q tests/bus tests/diagnosis tests/limits tests/safety tests/store
