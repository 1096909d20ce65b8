import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bms.report.thin import MAX_POINTS, MAX_SPANS, Spans, ThinnedLine


@given(st.integers(0, 2**32), st.integers(1, 40_000), st.integers(1, 9))
def test_thinning_keeps_the_ends_and_the_peaks_and_invents_nothing(seed, count, pieces):
    y = np.random.default_rng(seed).normal(size=count)
    trace = ThinnedLine()
    for x in np.array_split(np.arange(count), pieces):
        trace.extend(x, y[x])
    assert len(trace.x) <= MAX_POINTS
    assert (trace.x[0], trace.x[-1]) == (0, count - 1)
    assert {y.argmin(), y.argmax()} <= set(trace.x)
    assert (trace.y == y[trace.x.astype(int)]).all()


def test_one_unknown_sample_in_a_million_is_still_a_gap():
    y = np.ones(1_000_000)
    y[123_456] = y[500_000:600_000] = np.nan
    trace = ThinnedLine()
    trace.extend(np.arange(len(y)), y)
    assert 123_456 in trace.x[np.isnan(trace.y)]


def test_joined_spans_cover_all_that_were_given():
    starts, spans = np.cumsum(np.random.default_rng(0).exponential(5, 5000) + 1), Spans()
    for start in starts:
        spans.add(start, start + 0.5)
    begins, ends = np.array(spans.spans).T
    assert len(begins) <= MAX_SPANS
    assert (ends[np.searchsorted(begins, starts, "right") - 1] >= starts + 0.5).all()
