"""What each analysis takes in: each input's name, limits, default and range in each country."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ipm_bayes._intervals import TAILS
from ipm_bayes._packaged import data_path
from ipm_bayes.couples.equations import Number, Values, external_equations, sources_equations
from ipm_bayes.errors import InputError, raise_faults, suggest


@dataclass(frozen=True)
class Analysis:
    name: str
    published_file: str
    required: tuple[str, ...]  # columns of the table
    optional: tuple[str, ...]  # inputs with a default in data/couples/parameters.csv
    distribution: Literal["uniform", "triangular"]
    equations: Callable[[Values], tuple[dict[str, Number], Number]]
    external_risk: str  # the input or result that is the risk from outside a couple

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


_WITHIN_RISK = (
    "risk_per_act",
    "acts_per_year",
    "condom_efficacy",
    "circumcision_efficacy",
    "art_coverage",
    "art_efficacy",
)
_EARLY_RISK = ("acute_risk_per_act", "latent_risk_per_act", "acute_days", "latent_days")

EXTERNAL = Analysis(
    name="external",
    published_file="external_share_20_countries.csv",
    required=("incidence", "woman_positive", "circumcised", "condom_use"),
    optional=_WITHIN_RISK,
    distribution="uniform",
    equations=external_equations,
    external_risk="incidence",
)
SIX_SOURCES = Analysis(
    name="sources",
    published_file="sources_24_countries.csv",
    required=(
        "incidence",
        "prevalence",
        "in_couples",
        "discordant",
        "both_positive",
        "woman_positive",
        "circumcised_in_discordant",
        "circumcised",
        "condom_use",
    ),
    optional=(*_WITHIN_RISK, *_EARLY_RISK),
    distribution="triangular",
    equations=sources_equations,
    external_risk="external_risk",
)
ANALYSES = {analysis.name: analysis for analysis in (EXTERNAL, SIX_SOURCES)}

_WORDS = {
    "prevalence": "HIV prevalence",
    "in_couples": "Adults in couples",
    "discordant": "Couples that are discordant",
    "both_positive": "Couples with both positive",
    "woman_positive": "Discordant couples with the woman positive",
    "circumcised_in_discordant": "Circumcision in discordant couples",
    "circumcised": "Men circumcised",
    "circumcision": "Men circumcised",
    "art_coverage": "ART coverage",
    "art_efficacy": "ART efficacy",
    "within_risk": "Yearly risk from the positive partner",
    "external_risk": "Yearly risk from outside the couple",
    "external_share": "Infections from outside the couple",
    "one_partner_external": "Negative couple: one infected from outside",
    "both_partners_external": "Negative couple: both infected from outside",
    "external_then_partner": "Negative couple: from a newly infected partner",
    "discordant_within": "Discordant couple: from the partner",
    "discordant_external": "Discordant couple: from outside",
    "negative_couples": "Negative couple: any source",
    "not_in_couple": "Not in a couple",
}


def label(name: str) -> str:
    """An input or result in words, for plots."""
    return _WORDS.get(name, name.replace("_", " ").capitalize())


class Range(NamedTuple):
    point: float
    lower: float
    upper: float
    basis: str


@dataclass(frozen=True)
class Ranges:
    """The inputs of one analysis. Arrays run by country and then by input."""

    analysis: Analysis
    by_country: dict[str, dict[str, Range]]

    @property
    def countries(self) -> list[str]:
        return list(self.by_country)

    def array(self, field: str) -> np.ndarray:
        """Every `point`, `lower` or `upper`."""
        names = self.analysis.inputs
        return np.array(
            [[getattr(row[name], field) for name in names] for row in self.by_country.values()],
            dtype=float,
        )

    def points(self) -> dict[str, np.ndarray]:
        return self.named(self.array("point"))

    def named(self, values: Number) -> dict[str, Number]:
        return {name: values[..., index] for index, name in enumerate(self.analysis.inputs)}

    def at(self, quantiles: Number) -> dict[str, Number]:
        """Each input at these quantiles of its distribution, for NumPy or PyTensor."""
        lower, upper = self.array("lower"), self.array("upper")
        width = upper - lower
        if self.analysis.distribution == "uniform":
            return self.named(lower + quantiles * width)
        peak = (self.array("point") - lower) / np.where(width > 0, width, 1)
        # Separate roots keep the gradient finite when the peak is at one end.
        rising = quantiles**0.5 * peak**0.5
        falling = 1 - (1 - quantiles) ** 0.5 * (1 - peak) ** 0.5
        position = (quantiles < peak) * rising + (quantiles >= peak) * falling
        return self.named(lower + position * width)

    def only(self, countries: Sequence[str]) -> "Ranges":
        return Ranges(self.analysis, {country: self.by_country[country] for country in countries})

    def table(self) -> pd.DataFrame:
        rows = [
            (country, name, *row[name])
            for country, row in self.by_country.items()
            for name in self.analysis.inputs
        ]
        return pd.DataFrame(rows, columns=["country", "input", *Range._fields])


def binomial_range(share: float, tested: float) -> Range:
    """The exact (Clopper-Pearson) interval. A weighted, fractional count is used as it is."""
    positive, negative = share * tested, (1 - share) * tested
    lower = betaincinv(positive, negative + 1, TAILS[0]) if positive > 0 else 0
    upper = betaincinv(positive + 1, negative, TAILS[1]) if negative > 0 else 1
    return Range(
        share, float(lower), float(upper), f"binomial 95% interval for {tested:.0f} tested"
    )


Parameters: TypeAlias = Mapping[str, float | Sequence[float]]

# Every other input is a fraction.
MOST = {"acts_per_year": 3650.0, "acute_days": 365.0, "latent_days": 365.0}
_ABOVE_ZERO = ("incidence", "in_couples")
_BELOW_ONE = ("prevalence", "risk_per_act", "acute_risk_per_act", "latent_risk_per_act")


def default_ranges() -> dict[str, Range]:
    with data_path("couples", "parameters.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["input"]: Range(
                float(row["point"]), float(row["lower"]), float(row["upper"]), row["basis"]
            )
            for row in csv.DictReader(file)
        }


def range_faults(name: str, given: Range) -> Iterator[str]:
    """Why this cannot be the input's range, if it cannot."""
    point, lower, upper, _ = given
    most = MOST.get(name, 1.0)
    if not all(0 <= value <= most for value in (point, lower, upper)):
        cure = "Check its units." if name in MOST else "Write a percentage as a fraction."
        yield f"{name} and its bounds must lie from 0 to {most:g}. {cure}"
    elif not lower <= point <= upper:
        yield (
            f"{name} ({point:g}) must lie between its bounds ({lower:g} and {upper:g}). "
            "Check their order and units."
        )
    elif name in _ABOVE_ZERO and point == 0:
        yield f"{name} is 0, which leaves nothing to share out. Give a value above 0."
    elif name in _BELOW_ONE and upper == 1:
        yield f"{name} and its bounds must be below 1. Write a percentage as a fraction."


def replacements(analysis: Analysis, parameters: Parameters | None) -> dict[str, Range]:
    """The user's `parameters`, checked."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError("parameters must be a dictionary, such as {'acts_per_year': 80}.")
    ranges, faults = {}, []
    for name, value in parameters.items():
        numbers = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * 3
        if name not in analysis.inputs:
            faults.append(f"Unknown parameter '{name}'. {suggest(name, analysis.inputs)}")
        elif len(numbers) != 3 or not all(map(is_number, numbers)):
            faults.append(
                f"Parameter {name} is {value!r}. Give one number, or three: point, lower, upper."
            )
        else:
            point, lower, upper = np.array(numbers, dtype=float).tolist()
            ranges[name] = Range(point, lower, upper, "set by the user")
            faults += [f"Parameter {fault}" for fault in range_faults(name, ranges[name])]
    raise_faults(faults)
    return ranges


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
