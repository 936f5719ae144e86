"""A form of the equations as JSON, so that a saved fit keeps the equations that made it.

The text lists the arithmetic steps from parameters to each stratum's people and hazard. Reading it
gives a `Form` that follows those steps. Nothing in the text is ever run as code.
"""

import json
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from ipm_bayes.groups import SEXES
from ipm_bayes.model.forms import FORMS, Form
from ipm_bayes.model.hazards import NOBODY, Hazard
from ipm_bayes.model.parameters import VALUE_NAMES, BySex, Number, Values
from ipm_bayes.model.strata import People
from ipm_bayes.model.structure import Operand, Steps, Traced, as_operand, steps_behind

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_NEWLY_TREATED = {sex: f"newly_treated_{sex}" for sex in SEXES}
# The fields of a `Form` that are functions, and what each gives for a stratum
_FUNCTIONS: dict[str, Any] = {"strata": People, "hazards": Hazard, "parts": People}


def as_json(form: Form) -> str:
    steps: Steps = {}
    values = Values(**{name: Traced(name, steps) for name in VALUE_NAMES})
    newly_treated = {sex: Traced(name, steps) for sex, name in _NEWLY_TREATED.items()}
    strata = form.strata(values)
    results: dict[str, Mapping[str, People | Hazard]] = {
        "strata": strata,
        "hazards": form.hazards(values, strata, newly_treated),
        "parts": form.parts(values, strata),
    }
    record = form._asdict()
    for function, result in results.items():
        record[function] = {
            stratum: {field: as_operand(value) for field, value in fields._asdict().items()}
            for stratum, fields in result.items()
        }
    record["steps"] = {name: step for step, name in steps.items()}
    return json.dumps(record, separators=(",", ":"))


@cache  # one text gives one form, whose algebra is then worked out once
def from_json(text: str) -> Form:
    """Raises a `KeyError`, `TypeError`, `AttributeError` or `ValueError` if the text is damaged."""
    record = json.loads(text)
    known, steps = {*VALUE_NAMES, *_NEWLY_TREATED.values()}, {}
    for name, (left, symbol, right) in record.pop("steps").items():
        if symbol not in _OPERATORS or name in known:
            raise ValueError(f"its equations have a faulty step, {name}")
        steps[_checked(left, known), symbol, _checked(right, known)] = name
        known.add(name)
    functions: dict[str, Any] = {}
    for function, kind in _FUNCTIONS.items():
        results = {
            stratum: kind(**{field: _checked(value, known) for field, value in fields.items()})
            for stratum, fields in record.pop(function).items()
        }
        wanted = {value for fields in results.values() for value in fields}
        functions[function] = _StoredFunction(steps_behind(wanted, steps), results)
    form = Form(**record, **functions)
    if form.name not in FORMS:
        raise ValueError(f"its equations have an unknown name, {form.name}")
    for field, value in record.items():
        if not isinstance(value, Form.__annotations__[field]):
            raise ValueError(f"its equations have {value!r} for {field}")
    return form


def _checked(operand: Operand, known: set[str]) -> Operand:
    if not isinstance(operand, str):
        return float(operand)
    if operand not in known:
        raise ValueError(f"its equations use an unknown value, {operand}")
    return operand


@dataclass(frozen=True, eq=False)
class _StoredFunction:
    """Stands in for any of a form's functions, on numbers, PyTensor variables or traced values."""

    steps: Steps
    results: dict[str, Any]  # each stratum's `People` or `Hazard`, of operands

    def __call__(
        self, values: Values, _strata: object = None, newly_treated: BySex = NOBODY
    ) -> dict[str, Any]:
        found = vars(values) | {name: newly_treated[sex] for sex, name in _NEWLY_TREATED.items()}

        def value(operand: Operand) -> Number:
            return found[operand] if isinstance(operand, str) else operand

        for (left, symbol, right), name in self.steps.items():
            found[name] = _OPERATORS[symbol](value(left), value(right))
        return {name: fields._make(map(value, fields)) for name, fields in self.results.items()}
