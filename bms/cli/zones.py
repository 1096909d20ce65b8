"""`bms zones`: the voltage zones of `partition`, from a cell's impedance."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.common.files import printable
from bms.errors import InputError

if TYPE_CHECKING:
    from bms.logs.spectra import Spectrum

_MAX_SPECTRA = 2000
_POOR_FIT_PCT = 5.0
_VAGUE_V = 0.03


def zones(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="Tables of one cell: spectra (voltage_v, frequency_hz, z_real_ohm, z_imag_ohm) "
            "or points (voltage_v, impedance_ohm).",
        ),
    ],
) -> None:
    """Find the voltage zones of the partition estimator from a cell's impedance."""
    import numpy as np

    from bms.fit.zones import find_zones
    from bms.logs.spectra import read_impedance

    spectra: list[tuple[Path, Spectrum]] = []
    points: list[tuple[float, float]] = []
    for path in files:
        read = read_impedance(path)
        typer.echo(f"{printable(str(path), 200)}: {'; '.join(read.notes)}", err=True)
        spectra += [(path, spectrum) for spectrum in read.spectra]
        points += read.points
        if spectra and points:
            raise InputError(f"{path}: spectra and points cannot be mixed; give one kind")
        if len(spectra) > _MAX_SPECTRA:
            raise InputError(f"{path}: more than the limit of {_MAX_SPECTRA} spectra")
    voltage_v, impedance_ohm = np.array(points or _fit_spectra(spectra)).T
    try:
        found = find_zones(voltage_v, impedance_ohm)
    except InputError as error:
        raise InputError(f"{files[0]}{' and the others' * (len(files) > 1)}: {error}") from None

    print(f"Three lines through {len(voltage_v)} points, {found.error * 1e3:.3g} mOhm RMS off:")
    for zone, (slope, intercept) in zip(("low", "middle", "high"), found.lines, strict=True):
        print(f"  {zone:7}{slope * 1e3:10.4g} mOhm/V * V {intercept * 1e3:+.5g} mOhm")
    print(
        f"Breaks at {found.low_v:.3f} V (sigma {found.low_sigma_v:.3f}) "
        f"and {found.high_v:.3f} V (sigma {found.high_sigma_v:.3f})."
    )
    if max(found.low_sigma_v, found.high_sigma_v) > _VAGUE_V:
        print("More points around the breaks would place them better.")
    print("\nFor the config:\n\nstore:\n  settings:\n    partition:")
    print(f"      low_v: {found.low_v:.3f}\n      high_v: {found.high_v:.3f}")


def _fit_spectra(spectra: "list[tuple[Path, Spectrum]]") -> list[tuple[float, float]]:
    """Prints each spectrum's circuit, and returns its voltage and total impedance."""
    from bms.fit.impedance import MIN_FREQUENCIES, fit_impedance

    for path, spectrum in spectra:
        if (count := len(set(spectrum.frequency_hz))) < MIN_FREQUENCIES:
            raise InputError(
                f"{path}: the spectrum at {spectrum.voltage_v:g} V has {count} different "
                f"frequencies; the circuit needs {MIN_FREQUENCIES}"
            )
    lowest_hz = max(float(spectrum.frequency_hz.min()) for _, spectrum in spectra)
    print(f"Resistances in mOhm; the Warburg element's (W) at {lowest_hz:.3g} Hz.")
    titles = ("V", "R1", "R2", "C1/F", "R3", "C2/F", "W", "total", "misfit/%")
    print("".join(f"{title:>9}" for title in titles))
    points = []
    for _, spectrum in sorted(spectra, key=lambda item: item[1].voltage_v):
        fit = fit_impedance(spectrum.frequency_hz, spectrum.impedance_ohm)
        points.append((spectrum.voltage_v, fit.total_ohm(lowest_hz)))
        cells = [f"{spectrum.voltage_v:.3f}", f"{fit.r1_ohm * 1e3:.4g}"]
        for ohm, tau_s in ((fit.r2_ohm, fit.tau2_s), (fit.r3_ohm, fit.tau3_s)):
            cells += [f"{ohm * 1e3:.4g}", f"{tau_s / ohm:.3g}" if ohm else "-"]
        cells += [f"{ohm * 1e3:.4g}" for ohm in (fit.warburg_ohm(lowest_hz), points[-1][1])]
        cells.append(f"{fit.error_pct:.2f}")
        poor = "  poor fit" * (fit.error_pct > _POOR_FIT_PCT)
        print("".join(f" {cell:>8}" for cell in cells) + poor)
    print()
    return points
