"""Writes a failing run as a scenario file."""

import os
from pathlib import Path

import yaml

from bms.common.bundled import presets
from bms.common.files import write_whole
from bms.errors import InputError
from hil.campaign.trial import Subject, TrialOutcome


def run_name(subject: Subject, seed: int) -> str:
    return f"{Path(subject.source).stem}-seed-{seed}"


def scenario_text(subject: Subject, outcome: TrialOutcome, folder: Path) -> str:
    """For a file in `folder`, from where it names its config."""
    source = subject.source
    if source not in presets():
        source = os.path.relpath(Path(source).expanduser().resolve(), folder.resolve())
    about = f"Seed {outcome.seed} of a campaign broke {outcome.breaches[0]}."
    data: dict[str, object] = {"version": 3, "about": about, "config": source}
    if physics := subject.physics:
        paths = (os.path.relpath(path.resolve(), folder.resolve()) for path in physics.files)
        data |= {"physics": next(paths, physics.source), "physics_map": list(physics.variables)}
    data = {key: value for key, value in (data | outcome.script).items() if value}
    return yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )


def keep(subject: Subject, outcome: TrialOutcome, folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
    path = folder / f"{run_name(subject, outcome.seed)}.yaml"
    with write_whole(path) as file:
        file.write(scenario_text(subject, outcome, folder))
    return path
