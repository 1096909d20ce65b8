"""What a whole campaign has shown beyond its failing runs."""

from collections import Counter
from collections.abc import Iterator, Sequence

from hil.campaign.trial import Subject, TrialOutcome
from hil.scores.table import HEADER, scores_of


class Summary:
    def __init__(self, subject: Subject, outcomes: Sequence[TrialOutcome]) -> None:
        runs = [outcome.samples for outcome in outcomes]
        self.scores = scores_of(subject.config, runs, own_model=subject.system().needs_note)
        self.failing = [score for score in self.scores if score.fails]
        excused_s: Counter[str] = Counter()
        for outcome in outcomes:
            excused_s.update(outcome.excused_s)
        total_s = sum(outcome.duration_s for outcome in outcomes) or 1.0
        self.excused_pct = {name: 100 * s / total_s for name, s in sorted(excused_s.items())}
        self._held = sum(outcome.held for outcome in outcomes)
        self._too_high = sum(outcome.held_too_high for outcome in outcomes)
        texts = (text for outcome in outcomes for text in sorted(outcome.unchecked))
        self.unchecked = list(dict.fromkeys(texts))

    def notes(self) -> Iterator[str]:
        if self._held:
            yield f"Power limits too high at all: {self._too_high} of {self._held} that were tried."
        shares = ", ".join(f"{name} {pct:.1f} %" for name, pct in self.excused_pct.items())
        yield f"Time excused: {shares or 'none'}."
        yield from (f"Not checked: {text}." for text in self.unchecked)

    def lines(self) -> Iterator[str]:
        rows = [HEADER, *(score.row() for score in self.scores)] if self.scores else []
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for name, *figures, verdict in rows:
            cells = (cell.rjust(width) for cell, width in zip(figures, widths[1:], strict=False))
            yield "  ".join([name.ljust(widths[0]), *cells, verdict]).rstrip()
        yield from self.notes()
        yield from (f"FAIL  {score.failure()}" for score in self.failing)

    def properties(self) -> dict[str, str]:
        found = {f"{name} excused": f"{pct:.1f} %" for name, pct in self.excused_pct.items()}
        for score in self.scores:
            name, *figures, _ = score.row()
            found |= {f"{name}: {k}": v for k, v in zip(HEADER[1:], figures, strict=False)}
        return found | ({"not checked": "; ".join(self.unchecked)} if self.unchecked else {})
