"""Runs mutmut afresh, lists the survivors, and exits 1 if too few mutants are killed.

Further arguments go to `mutmut run`, such as `--max-children 1`.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

LEAST_PCT = 90
MUTMUT = [sys.executable, "-m", "mutmut"]
# pytest starts once for each mutant, and these tests need no plug-in.
ENVIRONMENT = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}


def report(results: str) -> bool:
    """`results` has a line "name: outcome" for each mutant. Only a failed test is a kill."""
    mutants = [line.strip() for line in results.splitlines() if "__mutmut_" in line]
    left = [line for line in mutants if not line.endswith(": killed")]
    killed = len(mutants) - len(left)
    killed_pct = 100 * killed / max(1, len(mutants))
    print(*left, "`.venv/bin/mutmut show NAME` prints a mutant.", sep="\n")
    print(f"{killed} of {len(mutants)} mutants killed: {killed_pct:.1f} % ({LEAST_PCT} % needed)")
    return killed_pct >= LEAST_PCT


def main() -> int:
    settings = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["mutmut"]
    # mutmut would keep its old results although a test has changed.
    shutil.rmtree(settings["mutants_dir"], ignore_errors=True)
    if subprocess.run([*MUTMUT, "run", *sys.argv[1:]], env=ENVIRONMENT).returncode:
        return 1
    results = subprocess.check_output([*MUTMUT, "results", "--all", "true"], text=True)
    return 0 if report(results) else 1


if __name__ == "__main__":
    sys.exit(main())
