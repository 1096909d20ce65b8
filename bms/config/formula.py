"""Formulas of named values, as small trees. Python parses the text, and never runs it."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple, TypeVar

from cantools.database.can import Message

from bms.dbc import find_signal
from bms.errors import InputError, nearest

_Source = TypeVar("_Source")
_MOST_CHARACTERS, _MOST_DEPTH = 4000, 100


class Name(NamedTuple):
    name: str


class Number(NamedTuple):
    value: float


class Call(NamedTuple):
    op: str
    args: tuple["Tree", ...]


Tree = Name | Number | Call

_OF_MANY: dict[str, Callable[..., float]] = {
    "sum": lambda *values: sum(values),
    "mean": lambda *values: sum(values) / len(values),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}
_OPS: dict[str, Callable[..., float]] = _OF_MANY | {
    "abs": abs,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else math.nan,
    "neg": operator.neg,
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_SYMBOLS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.USub: "neg", ast.UAdd: "sum"},
    **{ast.Not: "not", ast.And: "and", ast.Or: "or", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
}
_PLAIN, _PATTERN = re.compile(r"[\w.]+"), re.compile(r"[\w.*?]+")
_HELP = (
    "a formula has names, numbers, + - * /, comparisons, and, or, not, 'A if B else C', abs, "
    "latch(ON, OFF), "
    "and sum, mean, min and max, as in sum('Cell*')"
)


def parse(text: str) -> Tree:
    """A name in quotes may be a pattern, or one that begins with a digit."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a formula may have {_MOST_CHARACTERS} characters; use a pattern")
    try:
        return _tree(ast.parse(" ".join(text.replace("−", "-").split()), mode="eval").body, 0)
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(f"cannot read {text!r:.80}; {_HELP}") from None


def _tree(node: ast.expr, depth: int) -> Tree:
    def call(op: str, *args: ast.expr) -> Call:
        return Call(op, tuple(_tree(arg, depth + 1) for arg in args))

    if depth > _MOST_DEPTH:
        raise InputError(f"a formula may be {_MOST_DEPTH} steps deep; use sum()")
    match node:
        case ast.Constant(str(name)) | ast.Name(name):
            return Name(name)
        case ast.Attribute(ast.Name(message), signal):
            return Name(f"{message}.{signal}")
        case ast.Constant(int(value) | float(value)) if math.isfinite(value):
            return Number(float(value))
        case ast.BinOp(a, op, b) if type(op) in _SYMBOLS:
            return call(_SYMBOLS[type(op)], a, b)
        case ast.Compare(a, [comparison], [b]) if type(comparison) in _SYMBOLS:
            return call(_SYMBOLS[type(comparison)], a, b)
        case ast.UnaryOp(sign, a) if type(sign) in _SYMBOLS:
            return call(_SYMBOLS[type(sign)], a)
        case ast.BoolOp(logic, values):
            return call(_SYMBOLS[type(logic)], *values)
        case ast.IfExp(condition, a, b):
            return call("if", condition, a, b)
        case ast.Call(ast.Name("abs"), [a], []):
            return call("abs", a)
        case ast.Call(ast.Name("latch"), [on, off], []):
            return call("latch", on, off)
        case ast.Call(ast.Name(name), [_, *_] as args, []) if name in _OF_MANY:
            return call(name, *args)
    raise InputError(f"cannot use {ast.unparse(node)!r:.80}; {_HELP}")


def names(tree: Tree) -> list[str]:
    """Each once, in their order."""
    if isinstance(tree, Call):
        return list(dict.fromkeys(name for arg in tree.args for name in names(arg)))
    return [tree.name] if isinstance(tree, Name) else []


def expanded(tree: Tree, find: Callable[[str], Sequence[str]]) -> Tree:
    """With each name or pattern replaced by the names that `find` gives for it."""

    def each(node: Tree, many: bool) -> Iterator[Tree]:
        if isinstance(node, Call):
            args = (new for arg in node.args for new in each(arg, node.op in _OF_MANY))
            yield Call(node.op, tuple(args))
        elif isinstance(node, Number):
            yield node
        elif len(found := find(node.name)) == 1 or many:
            yield from map(Name, found)
        else:
            raise InputError(f"'{node.name}' fits {len(found)} names; put it in sum, min or max")

    return next(each(tree, False))


def evaluator(
    tree: Tree, readers: Mapping[str, Callable[[_Source], float | None]]
) -> Callable[[_Source], float | None]:
    """The result is None if a value that it needs is, or if it is no finite number."""
    if isinstance(tree, Name):
        return readers[tree.name]
    if isinstance(tree, Number):
        return lambda _: tree.value
    args, is_set = [evaluator(arg, readers) for arg in tree.args], False

    def latch(source: _Source) -> float | None:
        nonlocal is_set
        on, off = args[0](source), args[1](source)
        if on is None or off is None:
            return None
        is_set = bool(on) or (is_set and not off)
        return float(is_set)

    def choose(source: _Source) -> float | None:
        # Both branches are evaluated, as a latch in either must see every value.
        condition, *branches = [arg(source) for arg in args]
        return None if condition is None else branches[not condition]

    def apply(source: _Source) -> float | None:
        values = [arg(source) for arg in args]
        if None in values:
            return None
        result = float(_OPS[tree.op](*values))
        return result if math.isfinite(result) else None

    return {"if": choose, "latch": latch}.get(tree.op, apply)


def fitting(pattern: str, known: Collection[str], what: str) -> list[str]:
    if found := [name for name in known if fnmatchcase(name, pattern)]:
        return found
    raise InputError(f"no {what} is called '{pattern}'; {nearest(pattern, known)}")


def matching(messages: Sequence[Message], pattern: str) -> list[str]:
    """Message.Signal for a name, or for all that fit a pattern, with Cell2 before Cell10."""
    if _PLAIN.fullmatch(pattern):
        message, signal = find_signal(messages, pattern)
        return [f"{message.name}.{signal.name}"]
    known = {
        f"{m.name}.{s.name}": f"{m.name}.{s.name}" if "." in pattern else s.name
        for m in messages
        for s in m.signals
    }
    fit = set(fitting(pattern, known.values(), "signal"))
    found = [full for full, name in known.items() if name in fit]
    return sorted(found, key=lambda full: re.sub(r"\d+", lambda n: n[0].zfill(9), known[full]))


def signal_tree(messages: Sequence[Message], signal: str | Sequence[str], of_list: str) -> Tree:
    """An input's `signal`, with full names. A list becomes a call of `of_list`."""
    if isinstance(signal, str):
        tree = Name(signal) if _PLAIN.fullmatch(signal) else parse(signal)
    else:
        tree = Call(of_list, tuple(Name(s) if _PATTERN.fullmatch(s) else parse(s) for s in signal))
    if not names(tree):
        raise InputError("names no signal")
    tree = expanded(tree, lambda name: matching(messages, name))
    if isinstance(tree, Call) and tree.op == "sum":
        for n, arg in enumerate(tree.args):
            if isinstance(arg, Name) and arg in tree.args[:n]:
                raise InputError(f"{arg.name} would be added twice")
    return tree
