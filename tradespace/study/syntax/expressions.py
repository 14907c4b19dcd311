"""Parses a user's expression into a tree, allowing only a short list of forms.

Python's parser reads the text, but it is never executed as Python.
"""

import ast
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple, Protocol, TypeAlias

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.errors import StudyError, note, shorten, unknown
from tradespace.models.declaration import Quantity
from tradespace.native.tracing.derivatives import derivative
from tradespace.numerics.arithmetic import FUNCTIONS, OPERATORS
from tradespace.plugins.registry import HOW_TO_LOAD
from tradespace.reading import limits
from tradespace.reading.text import canonical
from tradespace.reading.values.dates import parse_date, parse_utc
from tradespace.reading.values.units import OwnUnit, factor

# A tree is a number, a quantity's name, or an operation followed by its operands. The operation is
# a built-in one's name, or a `Callee`.
Tree: TypeAlias = "float | str | Callee | tuple[Tree, ...]"
DATE, DERIVATIVE = "date", "derivative"
# An expression's scope also holds each input as given, before a model replaces it with a solved
# value, and the finite-difference step for dates, in days. Their names hold spaces so that no
# user's name can clash.
input_name, DATE_STEP = "input {}".format, "step of dates"
_RELATIVE_STEP, _LEAST_STEP = 1e-4, 1e-5
CONSTANTS = {"pi": math.pi, "g0": STANDARD_GRAVITY}
_OPERATIONS = OPERATORS | FUNCTIONS | {DERIVATIVE: derivative}
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
# A function that is not listed takes one argument. None means two or more.
_ARGUMENTS = {"where": 3, "atan2": 2, "min": None, "max": None}
_REPLACEMENT_HINTS = {
    ast.BitXor: "Write a power with **.",
    ast.BitAnd: "Write `and`.",
    ast.BitOr: "Write `or`.",
    ast.Invert: "Write `not`.",
    ast.Mod: "Write a - b * floor(a / b).",
    ast.FloorDiv: "Write floor(a / b).",
    ast.IfExp: "Write where(condition, a, b).",
    ast.Tuple: "Write decimals with a point.",
}
_ALLOWED_FORMS = (
    "Use numbers, names, + - * / **, comparisons, and, or, not, and functions such as sqrt(x)."
)


class Callee(Protocol):
    """A function that is not built in: a plug-in's, or one of the study's tables."""

    @property
    def name(self) -> str: ...

    @property
    def unit(self) -> str:
        """The unit of its result, or empty if that is not known."""

    def scales(self, units: Sequence[str], /) -> list[float]:
        """Check a call with arguments of these units, and return the factor to apply to each."""

    def record(self) -> dict[str, Any]: ...

    def __call__(self, *arguments: float) -> float: ...


# This maps each name that an expression may call to a function that makes its `Callee`.
Callees: TypeAlias = Mapping[str, Callable[[], Callee]]


class Term(NamedTuple):
    """A parsed expression with its unit.

    `unit` is DATE, or a unit that has survived sums and selections such as `min`, or else empty.
    """

    tree: Tree
    unit: str = ""


def parse(
    text: str, known: Mapping[str, Quantity], absent: Mapping[str, str], callees: Callees
) -> Term:
    """Parse an expression over the `known` quantities, the built-in functions and the `callees`.

    `absent` gives the reason why each other name that a user might expect cannot be used.
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise StudyError(
            f"this is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters. "
            "Split it among several derived names."
        )
    reader = _Reader(" ".join(text.replace("−", "-").splitlines()).strip(), known, absent, callees)
    if "#" in reader.text:
        raise reader.error(reader.text.index("#"), "# has no meaning here. Remove what follows it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(reader.text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        place = (getattr(error, "offset", None) or len(reader.text) + 1) - 1
        why = str(getattr(error, "msg", "it cannot be read")).partition(". ")[0]
        raise reader.error(place, f"{why}. {_ALLOWED_FORMS} A number has no unit here.") from None
    return reader.term(tree, 0)


def value_of(tree: Tree, scope: Mapping[str, Any]) -> Any:
    """Evaluate a tree on the values in `scope`, which may be traced symbols."""
    if not isinstance(tree, tuple):
        return scope[tree] if isinstance(tree, str) else tree
    operation = tree[0] if callable(tree[0]) else _OPERATIONS[str(tree[0])]
    return operation(*(value_of(operand, scope) for operand in tree[1:]))


def callees_in(tree: "Tree | None") -> Iterator[Callee]:
    if callable(tree):
        yield tree
    for branch in tree if isinstance(tree, tuple) else ():
        yield from callees_in(branch)


def time_scale_of(known: Mapping[str, Quantity]) -> str:
    """The time scale of the known dates. All of a model's dates share one."""
    return next((q.time_scale for q in known.values() if q.kind == "date"), "TDB")


class _Reader:
    """Converts a Python syntax tree into a `Term`, and points at the character of any error."""

    def __init__(
        self, text: str, known: Mapping[str, Quantity], absent: Mapping[str, str], callees: Callees
    ) -> None:
        self.text, self._known, self._absent, self._callees = text, known, absent, callees

    def error(self, place: int, message: str) -> StudyError:
        start = max(0, place - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : place + 30])
        return StudyError(
            f"at character {place + 1}: {message}\n  {excerpt}\n  {' ' * (place - start)}^"
        )

    def term(self, node: ast.expr, depth: int) -> Term:
        place = len(self.text.encode()[: node.col_offset].decode())
        if depth > limits.EXPRESSION_DEPTH:
            raise self.error(
                place,
                f"this is more than the limit of {limits.EXPRESSION_DEPTH} operations deep. Split "
                "it among several derived names.",
            )
        operands = [self.term(child, depth + 1) for child in _operands(node, self._callees)]
        try:
            return self._applied(node, operands)
        except StudyError as error:
            raise self.error(place, str(error)) from None

    def _applied(self, node: ast.expr, terms: list[Term]) -> Term:
        match node:
            case ast.Constant(str(text)):
                read = parse_utc if time_scale_of(self._known) == "UTC" else parse_date
                return Term(float(to_seconds(read(text))), DATE)
            case ast.Constant(int(number) | float(number)) if abs(number) < 1e308:
                return Term(float(number))
            case ast.Name(name):
                return self._named(name)
            case ast.UnaryOp(ast.UAdd()):
                return terms[0]
            case ast.UnaryOp(ast.USub()):
                (tree,) = _numbers(terms)
                return Term(-tree if isinstance(tree, float) else ("negative", tree), terms[0].unit)
            case ast.UnaryOp(ast.Not()):
                return Term(("not", *_numbers(terms)))
            case ast.BoolOp(ast.And()):
                return Term(_chained("and", _numbers(terms)))
            case ast.BoolOp(ast.Or()):
                return Term(("not", _chained("and", [("not", t) for t in _numbers(terms)])))
            case ast.BinOp(op=operator) if type(operator) in _ARITHMETIC:
                return _arithmetic(_ARITHMETIC[type(operator)], *terms)
            case ast.Compare(ops=tests):
                if any(
                    isinstance(middle, ast.Compare)
                    for o in node.comparators[:-1]
                    for middle in ast.walk(o)
                ):
                    raise StudyError(
                        "a chain of comparisons cannot hold another. Join them by `and`."
                    )
                _common_unit(terms)
                pairs = zip(tests, terms, terms[1:], strict=False)
                return Term(_chained("and", [_compared(t, a.tree, b.tree) for t, a, b in pairs]))
            case ast.Call(ast.Name(name), keywords=[]) if name == DERIVATIVE:
                return self._differentiated(terms)
            case ast.Call(ast.Name(name), keywords=[]) if name.lower() in self._callees:
                return _called_own(self._callees[name.lower()](), terms)
            case ast.Call(ast.Name(name), keywords=[]) if name not in FUNCTIONS:
                error = unknown("function", name, [*FUNCTIONS, DERIVATIVE, *self._callees])
                raise StudyError(f"{error} If it is your own: {HOW_TO_LOAD}")
            case ast.Call(ast.Name(name), keywords=[]):
                return _called(name, terms)
        fix = _REPLACEMENT_HINTS.get(type(getattr(node, "op", node)), _ALLOWED_FORMS)
        raise StudyError(
            f"{shorten(ast.get_source_segment(self.text, node))} is not allowed. {fix}"
        )

    def _differentiated(self, terms: list[Term]) -> Term:
        """Build `derivative(value, input)`. A date on either side is measured in days.

        The step is for a finite difference, and points away from the input's upper bound.
        """
        if len(terms) != 2:
            raise StudyError(f"derivative takes 2 arguments, not {len(terms)}.")
        (value, unit), (by, by_unit) = terms
        if not isinstance(by, str) or (variable := input_name(by)) not in self._known:
            inputs = [name for name in self._known if input_name(name) in self._known]
            raise StudyError(
                "a derivative's second argument is a continuous input that this study gives. "
                f"Name one of {', '.join(inputs)}."
            )
        step: Tree = ("max", ("*", ("abs", variable), _RELATIVE_STEP), _LEAST_STEP)
        step = ("where", ("<", variable, float(self._known[by].high)), step, ("negative", step))
        seed, step = (SECONDS_PER_DAY, DATE_STEP) if by_unit == DATE else (1.0, step)
        value = ("/", value, SECONDS_PER_DAY) if unit == DATE else value
        numerator, denominator = ("d" if part == DATE else part for part in (unit, by_unit))
        denominator = f"({denominator})" if "/" in denominator else denominator
        ratio = (
            "" if numerator in ("", denominator) else f"{numerator}/{denominator}".removesuffix("/")
        )
        return Term((DERIVATIVE, value, variable, seed, step), ratio)

    def _named(self, written: str) -> Term:
        if (name := canonical(written)) in CONSTANTS:
            return Term(CONSTANTS[name])
        if name in self._absent:
            raise StudyError(self._absent[name])
        if name not in self._known:
            raise unknown("name", written, [*filter(str.isidentifier, self._known), *CONSTANTS])
        quantity = self._known[name]
        return Term(name, DATE if quantity.kind == "date" else quantity.unit)


def _operands(node: ast.expr, callees: Callees) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", "")
        return node.args if name in (*FUNCTIONS, DERIVATIVE) or name.lower() in callees else []
    if isinstance(node, ast.UnaryOp | ast.BinOp | ast.BoolOp | ast.Compare):
        return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    return []


def _chained(operation: str, trees: list[Tree]) -> Tree:
    return reduce(lambda a, b: (operation, a, b), trees)


def _numbers(terms: list[Term]) -> list[Tree]:
    """The terms' trees, after checking that none is a date."""
    if any(term.unit == DATE for term in terms):
        raise StudyError(
            "a date is not a number. Subtract another for the days between, as in "
            "departure - '2028-01-01'."
        )
    return [term.tree for term in terms]


def _common_unit(terms: list[Term]) -> str:
    """The unit that the terms share, or empty if they differ.

    Dates combine only with dates. A term with no known unit takes that of the others.
    """
    if all(term.unit == DATE for term in terms):
        return DATE
    _numbers(terms)
    units = {term.unit for term in terms} - {""}
    for pair in combinations(sorted(units), 2):
        _check_scales(*pair)
    return units.pop() if len(units) == 1 else ""


def _check_scales(first: str, second: str) -> None:
    """Name two units of one dimension, such as t and kg, that an expression mixes unconverted."""
    try:
        scale = factor(first, second)
    except StudyError:
        return
    if abs(scale - 1.0) > 1e-12:
        text = (
            f"expression combines a value in {first} with one in {second}, and converts neither. "
            f"Multiply the first by {scale:.12g}."
        )
        if isinstance(first, OwnUnit) or isinstance(second, OwnUnit):
            raise StudyError(f"this {text}")
        note(f"An {text}")  # Refusing would break older studies.


def _arithmetic(sign: str, a: Term, b: Term) -> Term:
    if sign == "+" and b.unit == DATE:
        a, b = b, a
    if sign == "-" and a.unit == b.unit == DATE:
        return Term(("/", ("-", a.tree, b.tree), SECONDS_PER_DAY), "d")
    if sign in "+-" and a.unit == DATE:
        if b.unit not in ("", "d", DATE):
            raise StudyError(f"what is added to a date is in days, and this is in {b.unit}.")
        return Term((sign, a.tree, ("*", *_numbers([b]), SECONDS_PER_DAY)), DATE)
    left, right = _numbers([a, b])
    if sign == "**" and right == 0.5:
        return Term(("sqrt", left))
    if sign == "**" and right == 2.0:
        return Term(("square", left))
    return Term((sign, left, right), _common_unit([a, b]) if sign in "+-" else "")


def _compared(test: ast.cmpop, a: Tree, b: Tree) -> Tree:
    forms: dict[type, Tree] = {
        ast.Lt: ("<", a, b),
        ast.Gt: ("<", b, a),
        ast.LtE: ("not", ("<", b, a)),
        ast.GtE: ("not", ("<", a, b)),
        ast.Eq: ("==", a, b),
        ast.NotEq: ("not", ("==", a, b)),
    }
    if type(test) not in forms:
        raise StudyError("`is` and `in` are not allowed. Compare with < <= == != >= or >.")
    return forms[type(test)]


def _called_own(callee: Callee, terms: list[Term]) -> Term:
    scaled = zip(terms, callee.scales([term.unit for term in terms]), strict=True)
    arguments = (term.tree if scale == 1.0 else ("*", term.tree, scale) for term, scale in scaled)
    return Term((callee, *arguments), callee.unit)


def _called(name: str, terms: list[Term]) -> Term:
    count = _ARGUMENTS.get(name, 1)
    if len(terms) != count and (count or len(terms) < 2):
        wanted = f"{count or '2 or more'} argument{'s' * (count != 1)}"
        raise StudyError(f"{name} takes {wanted}, not {len(terms)}.")
    trees = [term.tree for term in terms]
    if name == "where":
        _numbers(terms[:1])
        return Term((name, *trees), _common_unit(terms[1:]))
    if name in ("min", "max"):
        return Term(_chained(name, trees), _common_unit(terms))
    unit = terms[0].unit if name in ("abs", "floor") else "deg" if name.startswith("a") else ""
    return Term((name, *_numbers(terms)), unit)
