"""The equations' algebra: which parameters change a tally, and which ratios are plain products.

Each step of the equations is multiplied out as a polynomial, so that what cancels is seen to: the
two kinds of never-married men add up to a number that circumcision does not change. A step that is
not multiplied out stays a symbol, which depends on all that went into it. That can hide a
cancellation, which costs the sampler time, but it cannot hide a dependence.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache, partialmethod
from itertools import product
from typing import NamedTuple, TypeAlias

from ipm_bayes.groups import STRATA_AND_PARTS
from ipm_bayes.model.cells import Cells, Tally, cells
from ipm_bayes.model.forms import Form
from ipm_bayes.model.parameters import VALUE_NAMES, Values

# The equations as a list of arithmetic steps, got by running them on names in place of numbers. The
# sampler compiles these steps, the algebra below works on them, and a saved fit keeps them.

# A constant, one of `VALUE_NAMES`, or the name of an earlier step
Operand: TypeAlias = float | str
Steps: TypeAlias = dict[tuple[Operand, str, Operand], str]


class Trace(NamedTuple):
    steps: Steps  # in order: each `(left, operator, right)`, and the name of its result
    cells: list[Cells]  # of operands, in the order of `STRATA_AND_PARTS`


@cache
def trace(form: Form) -> Trace:
    steps: Steps = {}
    strata = form.run(Values(**{name: Traced(name, steps) for name in VALUE_NAMES}), parts=True)
    return Trace(steps, [Cells(*map(as_operand, cells(*stratum))) for stratum in strata])


def steps_behind(wanted: set[Operand], steps: Steps) -> Steps:
    """Only the steps that these operands need, in order."""
    needed = set(wanted)
    for (left, _, right), name in reversed(steps.items()):
        if name in needed:
            needed |= {left, right}
    return {step: name for step, name in steps.items() if name in needed}


class Traced:
    """A named value, which adds to `steps` each piece of arithmetic that is done with it."""

    def __init__(self, name: str, steps: Steps) -> None:
        self.name, self.steps = name, steps

    def _step(self, operator: str, other: "Traced | float", swap: bool = False) -> object:
        operand = as_operand(other)
        if (operator, operand) in (("*", 1), ("+", 0)):
            return self
        if (operator, operand) == ("*", 0):
            return 0.0
        left, right = (operand, self.name) if swap else (self.name, operand)
        name = self.steps.setdefault((left, operator, right), f"step_{len(self.steps)}")
        return Traced(name, self.steps)

    __add__ = __radd__ = partialmethod(_step, "+")
    __mul__ = __rmul__ = partialmethod(_step, "*")
    __sub__, __rsub__ = partialmethod(_step, "-"), partialmethod(_step, "-", swap=True)
    __truediv__, __rtruediv__ = partialmethod(_step, "/"), partialmethod(_step, "/", swap=True)
    __pow__, __rpow__ = partialmethod(_step, "**"), partialmethod(_step, "**", swap=True)
    __pos__, __neg__ = partialmethod(_step, "*", 1.0), partialmethod(_step, "*", -1.0)

    def _refuse(self, *_other: object) -> bool:
        raise TypeError(
            "The equations must be plain arithmetic, with no test or function of a value."
        )

    __bool__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __abs__ = __float__ = sqrt = exp = log = _refuse  # NumPy looks for the last three


def as_operand(value: Traced | float) -> Operand:
    return value.name if isinstance(value, Traced) else float(value)


# Each term's symbols, in order and repeated for a power, and its coefficient
Polynomial: TypeAlias = dict[tuple[str, ...], float]
_MOST_TERMS = 200


@cache
def depends_on(tally: Tally, form: Form) -> frozenset[str]:
    """The parameters that change this tally."""
    algebra = _algebra(form)
    return algebra.values_in(algebra.of_tally(tally))


@cache
def as_product(above: Tally, below: Tally, form: Form) -> dict[str, tuple[int, int]] | None:
    """The powers of each `p` and `1 - p`, if the ratio is simply their product; else None.

    Counts on such a ratio are conjugate to Beta priors.
    """
    (over, rest), (under, other_rest) = _factors(above, form), _factors(below, form)
    if not rest or rest != other_rest:
        return None
    powers = {
        name: (over[name, False] - under[name, False], over[name, True] - under[name, True])
        for name, complement in sorted(over | under)
        if over[name, complement] != under[name, complement]
    }
    return powers if powers.keys() <= set(VALUE_NAMES) else None


class _Algebra:
    def __init__(self, form: Form) -> None:
        self._cells = list(zip(STRATA_AND_PARTS, trace(form).cells, strict=True))
        self._expanded: dict[str, Polynomial] = {name: {(name,): 1.0} for name in VALUE_NAMES}
        self._behind = {name: frozenset([name]) for name in VALUE_NAMES}
        for (left, operator, right), name in trace(form).steps.items():
            self._expanded[name] = self._expand(name, self._of(left), operator, self._of(right))

    def of_tally(self, tally: Tally) -> Polynomial:
        # In a fixed order, so that rounding is the same in every run
        chosen = (cells for stratum, cells in self._cells if stratum in tally.strata)
        parts = (self._of(getattr(cells, tally.quantity)) for cells in chosen)
        return _collect(term for part in parts for term in part.items())

    def values_in(self, polynomial: Polynomial) -> frozenset[str]:
        return frozenset().union(*(self._behind[symbol] for symbol in set().union(*polynomial)))

    def _of(self, operand: Operand) -> Polynomial:
        return self._expanded[operand] if isinstance(operand, str) else _collect([((), operand)])

    def _expand(self, name: str, left: Polynomial, operator: str, right: Polynomial) -> Polynomial:
        if operator in ("+", "-"):
            sign = 1 if operator == "+" else -1
            return _collect([*left.items(), *((term, sign * c) for term, c in right.items())])
        if operator == "*" and len(left) * len(right) <= _MOST_TERMS:
            pairs = product(left.items(), right.items())
            return _collect((tuple(sorted(s + t)), a * b) for (s, a), (t, b) in pairs)
        if operator == "/" and list(right) == [()]:
            return {term: c / right[()] for term, c in left.items()}
        self._behind[name] = self.values_in(left) | self.values_in(right)
        return {(name,): 1.0}


_algebra = cache(_Algebra)


def _collect(terms: Iterable[tuple[tuple[str, ...], float]]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for term, coefficient in terms:
        total[term] += coefficient
    return {term: coefficient for term, coefficient in total.items() if coefficient}


@cache
def _factors(tally: Tally, form: Form) -> tuple[Counter[tuple[str, bool]], Polynomial]:
    """How often each symbol divides the tally, how often its complement does, and what is left."""
    rest, powers = _algebra(form).of_tally(tally), Counter[tuple[str, bool]]()
    for complement, symbol in product((False, True), sorted(set().union(*rest))):
        while quotient := _divided(rest, symbol, complement):
            rest = quotient
            powers[symbol, complement] += 1
    return powers, rest


def _divided(polynomial: Polynomial, symbol: str, complement: bool) -> Polynomial | None:
    """By `p`, or by `1 - p` for the complement, if that leaves no remainder."""
    if not complement and not all(symbol in term for term in polynomial):
        return None
    terms = [
        (tuple(other for other in term if other != symbol), term.count(symbol), c)
        for term, c in polynomial.items()
    ]
    if complement and _collect((others, c) for others, _, c in terms):  # its value where p is 1
        return None
    # p^n / p is p^(n - 1), and (p^n - 1) / (1 - p) is -(1 + p + ... + p^(n - 1)).
    return _collect(
        (tuple(sorted(others + (symbol,) * lower)), -c if complement else c)
        for others, power, c in terms
        for lower in (range(power) if complement else [power - 1])
    )
