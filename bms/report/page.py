"""Builds a page from headings, text, tables, plots and timelines, in the order given."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bms.common.files import write_whole
from bms.report.thin import Floats, Spans, ThinnedLine

Style = Literal["solid", "dashed", "reference", "points"]
Cell = str | float | None

# Nothing is fetched, whatever a name from a user's file may hold.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


class Plot:
    """x and y are equally long; None or NaN in y is a gap. Long lines are thinned, peaks kept.

    Calling again with the same name extends a line, so a run can be added piece by piece.
    Things of the same name have the same colour all over the page.
    """

    def __init__(self, title: str, y_label: str, x_label: str | None) -> None:
        self._labels = {"title": title, "yLabel": y_label, "xLabel": x_label}
        self._lines: dict[str, tuple[Style, ThinnedLine]] = {}
        self._bands: dict[str, tuple[str, ThinnedLine, ThinnedLine]] = {}
        self._marks: dict[str, Spans] = {}

    def line(self, name: str, x: ArrayLike, y: ArrayLike, style: Style = "solid") -> None:
        self._lines.setdefault(name, (style, ThinnedLine()))[1].extend(x, y)

    def band(
        self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, like: str | None = None
    ) -> None:
        """`like` names the line whose colour it takes."""
        _, lows, highs = self._bands.setdefault(name, (like or name, ThinnedLine(), ThinnedLine()))
        lows.extend(x, low)
        highs.extend(x, high)

    def marks(self, name: str, x: Iterable[float]) -> None:
        """Events, as ticks along the top. `x` is in order."""
        for at in x:
            self._marks.setdefault(name, Spans()).add(float(at), float(at))

    @property
    def thinned(self) -> bool:
        return any(trace.thinned for _, trace in self._lines.values())

    def data(self) -> dict[str, Any]:
        lines = [
            {"name": name, "style": style, **_points(trace)}
            for name, (style, trace) in self._lines.items()
            if np.isfinite(trace.y).any()
        ]
        bands = [
            {"name": name, "like": like, "low": _points(low), "high": _points(high)}
            for name, (like, low, high) in self._bands.items()
            if np.isfinite(low.y).any() and np.isfinite(high.y).any()
        ]
        marks = [_lane(name, spans.spans) for name, spans in self._marks.items()]
        return {**self._labels, "lines": lines, "bands": bands, "marks": marks}


class ReportPage:
    """All text is shown as text. Plots against time under one heading zoom together."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._html = [f"<h1>{escape(title)}</h1>"]
        self._figures: list[tuple[int, Plot | dict[str, Any]]] = []
        self._section = 0
        if subtitle:
            self._html.append(f'<p class="subtitle">{escape(subtitle)}</p>')

    def heading(self, text: str, same_time: bool = False) -> None:
        """With `same_time`, the plots below go on zooming with those above."""
        self._section += not same_time
        self._html.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        """A paragraph; line breaks are kept."""
        self._html.append(f"<p>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        """Numbers get four figures, and None a dash; pass a string for any other form."""
        texts = [[_cell(cell) for cell in row] for row in rows]
        numeric = {k for k in range(len(header)) if all(_is_figure(r[k : k + 1]) for r in texts)}

        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>{}</tr>".format(
                "".join(
                    f"<{tag}{' class=figure' if k in numeric else ''}>{escape(cell)}</{tag}>"
                    for k, cell in enumerate(cells)
                )
            )

        body = "".join(row("td", cells) for cells in texts)
        self._html.append(f'<div class="table"><table>{row("th", header)}{body}</table></div>')

    def plot(self, title: str, y_label: str, x_label: str | None = None) -> Plot:
        """Without `x_label`, x is time in seconds."""
        plot = Plot(title, y_label, x_label)
        self.add(plot)
        return plot

    def timeline(self, title: str, lanes: Mapping[str, Sequence[tuple[float, float]]]) -> None:
        """For each state or fault, a lane with the (start, end) times in which it held."""
        self.add({"title": title, "lanes": [_lane(name, spans) for name, spans in lanes.items()]})

    def drawing(self, title: str, svg: str) -> None:
        """`svg` is markup of ours, whose texts have been escaped."""
        self._html.append(f"<figure><figcaption>{escape(title)}</figcaption>{svg}</figure>")

    def add(self, figure: Plot | dict[str, Any]) -> None:
        """Places a plot that was begun before the page."""
        self._html.append(f'<figure id="figure{len(self._figures)}"></figure>')
        self._figures.append((self._section, figure))

    def html(self) -> str:
        figures = [
            {"section": section, **(figure.data() if isinstance(figure, Plot) else figure)}
            for section, figure in self._figures
        ]
        # With no "<" left, no name can end the script.
        data = json.dumps(figures, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        footer = "Drag across a plot to zoom, double-click to go back, click a name to hide it."
        if any(isinstance(figure, Plot) and figure.thinned for _, figure in self._figures):
            footer += " Long lines are thinned to the lowest and highest value of each stretch."
        body = "\n".join(self._html)
        page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(self._title)}</title>
<style>{_asset("uPlot.min.css")}{_asset("page.css")}</style></head>
<body><main>
{body}
<footer>{footer if figures else ""}</footer>
</main>
<script type="application/json" id="figures">{data}</script>
<script>/* {_asset("uPlot.LICENSE")} */
{_asset("uPlot.iife.min.js")}</script>
<script>{_asset("page.js")}</script>
</body></html>
"""
        # A file's name need not be valid Unicode.
        return page.encode("utf-8", "replace").decode()

    def write(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        """Whole or not at all, and never over one of `inputs`."""
        with write_whole(path, inputs) as file:
            file.write(self.html())


def _asset(name: str) -> str:
    return (files("bms.report") / "assets" / name).read_text(encoding="utf-8")


def _points(trace: ThinnedLine) -> dict[str, Any]:
    return {"x": _packed(trace.x, 7), "y": _packed(trace.y, 5)}


def _packed(values: Floats, figures: int) -> dict[str, Any]:
    """Whole steps from each value to the next, to this many figures of their range: few digits."""
    known = np.isfinite(values)
    size = float(np.ptp(values[known]) or np.abs(values[known]).max())
    decimals = min(15, figures - math.ceil(math.log10(size))) if size else 0
    steps = iter(np.diff(np.round(values[known] * 10.0**decimals), prepend=0.0).tolist())
    return {"decimals": decimals, "steps": [int(next(steps)) if k else None for k in known]}


def _lane(name: str, spans: Iterable[tuple[float, float]]) -> dict[str, Any]:
    return {"name": name, "spans": [[round(start, 3), round(end, 3)] for start, end in spans]}


def _cell(cell: Cell) -> str:
    if isinstance(cell, str | int):
        return str(cell)
    if cell is None or not math.isfinite(cell):
        return "–"
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"


def _is_figure(cells: Sequence[str]) -> bool:
    return all(len(cell) < 16 and cell[:1] in "+-−–±0123456789" for cell in cells)
