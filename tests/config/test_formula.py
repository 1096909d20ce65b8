import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.config.formula import evaluator, names, parse
from bms.errors import InputError

VALUES = {"a": 3.0, "b": -2.0, "M.c": 0.0, "gone": None}


def value_of(text):
    tree = parse(text)
    return evaluator(tree, {name: operator.itemgetter(name) for name in names(tree)})(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b * 2", 7),
        ("(a − b) / 2", 2.5),
        ("-a if M.c else +a", 3),
        ("a * (1 - 2 * (b < 0))", -3),
        ("max(a, abs(b), 0x02) + min(a, b) + mean(a, b) + sum('a', 1)", 5.5),
        ("not M.c and (a >= 3 or b == 1)", 1),
        ("a if a else gone", 3),
        ("a + gone", None),
        ("a if gone else b", None),
        ("a / M.c", None),
        ("a * 1e308", None),
    ],
)
def test_values(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    "text",
    ["", "a +", "a ** 2", "open('x')", "a.b.c", "a[0]", "[a]", "1 < a < 2", "max()", "abs(a, b)",
     "1e999", "9" * 400, "a\0", "-" * 3000 + "a", "(" * 300 + "a" + ")" * 300, "a+" * 3000 + "a"],
    ids=lambda text: ascii(text[:12]),
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="formula"):
        parse(text)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.sampled_from([*"ab+-*/()<, 2", "max(", " if ", " else "])).map("".join))
def test_a_formula_is_refused_or_means_what_it_does_in_python(text):
    try:
        tree = parse(text)
    except InputError:
        return
    if set(names(tree)) <= {"a", "b"} and (value := value_of(text)) is not None:
        scope = VALUES | {"max": lambda *values: max(values)}
        assert value == pytest.approx(eval(text.strip(), scope))
