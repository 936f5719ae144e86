"""The equations as a list of arithmetic steps, got by running them on names in place of numbers.

The sampler compiles these steps, `structure` does algebra on them, and a saved fit keeps them.
"""

from functools import cache, partialmethod
from typing import NamedTuple, TypeAlias

from ipm_bayes.model.cells import Cells, cells
from ipm_bayes.model.forms import Form
from ipm_bayes.model.parameters import VALUE_NAMES, Values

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
