"""Piecewise-linear tables as matrices: look-up, and how rough a table is. Also their rounding."""

import math

import numpy as np
from scipy import sparse

from bms.fit.log import Floats


def lookup(knots: Floats, x: Floats) -> sparse.csr_matrix:
    """Times a table's values, this interpolates them at each `x`."""
    if len(knots) == 1:
        return sparse.csr_matrix(np.ones((len(x), 1)))
    left = np.clip(np.searchsorted(knots, x, "right") - 1, 0, len(knots) - 2)
    share = np.clip((x - knots[left]) / np.diff(knots)[left], 0, 1)
    return _by_rows(np.c_[1 - share, share], np.c_[left, left + 1], len(knots))


def lookup_2d(row_knots: Floats, y: Floats, knots: Floats, x: Floats) -> sparse.csr_matrix:
    """The same for a table that is written out row after row."""
    rows, columns, count = lookup(row_knots, y), lookup(knots, x), len(x)
    shares = rows.data.reshape(count, -1, 1) * columns.data.reshape(count, 1, -1)
    places = rows.indices.reshape(count, -1, 1) * len(knots) + columns.indices.reshape(count, 1, -1)
    size = len(row_knots) * len(knots)
    return _by_rows(shares.reshape(count, -1), places.reshape(count, -1), size)


def _by_rows(shares: Floats, places: np.ndarray, size: int) -> sparse.csr_matrix:
    starts = np.arange(len(shares) + 1) * shares.shape[1]
    return sparse.csr_matrix((shares.ravel(), places.ravel(), starts), shape=(len(shares), size))


def level(knots: Floats) -> Floats:
    """The squares of this, times a table, sum to the table's mean square."""
    return np.eye(len(knots)) / math.sqrt(len(knots))


def slope(knots: Floats) -> Floats:
    """The same for the integral of its squared slope."""
    return np.diff(np.eye(len(knots)), axis=0) / np.sqrt(np.diff(knots))[:, None]


def bend(knots: Floats) -> Floats:
    """The same for the integral of its squared curvature."""
    steps = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / steps[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]


def across(by_row: Floats, by_column: Floats) -> Floats:
    """Two of the above, one for each axis of a table."""
    return np.kron(by_row, by_column).astype(np.float64)


def rounded(value: float, figures: int = 3) -> float:
    """As a config should show it."""
    return float(f"{value:.{figures}g}")
