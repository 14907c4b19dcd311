"""Conditionals for traced code, where the outcome differs by cell. A nonzero flag is true."""

from typing import Any, TypeVar, cast

from tradespace.native.equations import equation

Values = TypeVar("Values")


@equation("chosen")
def where(flag: float, if_true: float, if_false: float) -> float:
    return if_true if flag != 0.0 else if_false


@equation("equal")
def is_equal(a: float, b: float) -> float:
    return a == b


@equation("less")
def is_less(a: float, b: float) -> float:
    return a < b


def chosen(flag: float, if_true: Values, if_false: Values) -> Values:
    """Apply `where` to each value of two nested tuples of the same structure.

    Wherever `if_true` holds None, so does the result.
    """
    if if_true is if_false or if_true is None:
        return if_true
    first: Any = if_true
    second: Any = if_false
    if not isinstance(first, tuple):
        return cast(Values, where(flag, first, second))
    values = [chosen(flag, a, b) for a, b in zip(first, second, strict=True)]
    return cast(Values, getattr(type(first), "_make", tuple)(values))


def any_of(*flags: float | None) -> float | None:
    """The logical or of flags, as their sum. None stands for a flag that is never set."""
    present = [flag for flag in flags if flag is not None]
    return sum(present[1:], present[0]) if present else None


def one(alternative: float | None) -> float:
    """Assert that an optional input is present, where the model's rules guarantee that it is."""
    assert alternative is not None
    return alternative
