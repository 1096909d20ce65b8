"""Finds values of a formula's names for which it gives a wanted result."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from operator import methodcaller

from bms.config.formula import Call, Name, Tree, evaluator, names

Values = Mapping[str, float]
_TESTS = ("latch", "not", "and", "or", "==", "!=", "<", "<=", ">", ">=")
_MOST_CANDIDATES = 64


def value_of(tree: Tree, values: Values) -> float | None:
    return evaluator(tree, {name: methodcaller("get", name) for name in names(tree)})(values)


def tested(tree: Tree) -> set[str]:
    """The names that only choose between branches, and whose values must be tried in turn."""

    def counted(node: Tree) -> Iterator[str]:
        if isinstance(node, Name):
            yield node.name
        elif isinstance(node, Call) and node.op not in _TESTS:
            for arg in node.args[node.op == "if" :]:
                yield from counted(arg)

    return set(names(tree)) - set(counted(tree))


def candidates(
    tree: Tree, wanted: float, known: Values, tries: Mapping[str, Sequence[float]]
) -> Iterator[dict[str, float]]:
    """Values for the names that are not `known`. Not all are right: the caller must check them.

    A name in `tries` takes each of the values given for it.
    """
    for tried in itertools.islice(itertools.product(*tries.values()), _MOST_CANDIDATES):
        given = {**known, **dict(zip(tries, tried, strict=True))}
        for found in itertools.islice(_solutions(tree, wanted, given), _MOST_CANDIDATES):
            # What the chosen branch does not need stays at zero.
            yield dict.fromkeys(names(tree), 0.0) | given | found


def _solutions(tree: Tree, wanted: float, known: Values) -> Iterator[dict[str, float]]:
    if all(name in known for name in names(tree)):
        yield {}
    elif isinstance(tree, Name):
        yield {tree.name: wanted}
    elif isinstance(tree, Call):
        free = [any(name not in known for name in names(arg)) for arg in tree.args]
        fixed = [
            0.0 if f else value_of(a, known) or 0.0 for a, f in zip(tree.args, free, strict=True)
        ]
        for shares in _shares(tree.op, wanted, free, fixed):
            parts = [_solutions(tree.args[n], share, known) for n, share in shares.items()]
            for found in itertools.product(*parts):
                yield {name: value for part in found for name, value in part.items()}


def _shares(
    op: str, wanted: float, free: list[bool], fixed: list[float]
) -> Iterator[dict[int, float]]:
    """Ways for the free arguments, by their places, to make up what is wanted."""
    places = [n for n, is_free in enumerate(free) if is_free]
    if op in ("+", "sum", "mean"):
        left = wanted * (len(free) if op == "mean" else 1) - sum(fixed)
        yield dict.fromkeys(places, left / len(places))
        # A coarse word and a fine one.
        if len(places) == 2:
            yield from ({a: left, b: 0.0} for a, b in itertools.permutations(places))
    elif op in ("min", "max", "abs"):
        yield dict.fromkeys(places, wanted)
        if op == "abs":
            yield {0: -wanted}
    elif op == "neg":
        yield {0: -wanted}
    elif op == "if":
        yield from ({1: wanted}, {2: wanted})
    elif op == "-" and len(places) == 2:
        yield from ({0: wanted, 1: 0.0}, {0: 0.0, 1: -wanted})
    elif op == "-":
        yield {0: wanted + fixed[1]} if free[0] else {1: fixed[0] - wanted}
    elif op in ("*", "/") and len(places) == 2:
        yield from ({0: wanted, 1: 1.0}, {0: -wanted, 1: -1.0})
    elif op == "*":
        yield {places[0]: wanted / (sum(fixed) or math.inf)}
    elif op == "/":
        yield {0: wanted * fixed[1]} if free[0] else {1: fixed[0] / (wanted or 1e-9)}
    else:
        yield from (dict.fromkeys(places, truth) for truth in (0.0, 1.0))
