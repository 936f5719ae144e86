"""The results of a simulation, as tables."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from ipm_bayes._version import __version__
from ipm_bayes.couples.prep import measures
from ipm_bayes.couples.prep.codes import SEXES, SOURCES, Tally
from ipm_bayes.couples.prep.dominance import dominance, efficient, next_cheapest
from ipm_bayes.couples.prep.measures import (
    BENEFITS,
    Statistic,
    Totals,
    beyond,
    per_couple,
    price,
    ratio,
    tally,
)
from ipm_bayes.couples.prep.risk import effectiveness
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.strategies import Strategy, own_values
from ipm_bayes.errors import require_known


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. The first strategy in `compared` is the comparator.

    Every estimate comes with its Monte Carlo standard error, `mcse`, which shrinks with more
    couples and says nothing of uncertainty in the parameters. After a calibration, estimates also
    have the `lower` and `upper` ends of a 95% posterior interval.
    """

    scenario: Scenario
    compared: tuple[Strategy, ...] = field(repr=False)
    couples: int
    seed: int
    totals: Totals = field(repr=False)
    _calibrated: tuple[str, ...] = field(repr=False, default=())

    def incidence(self, strategy: Strategy | str | None = None) -> pd.DataFrame:
        """Infections per 100 person-years in the first `follow_up_months`, by sex and source.

        It is for the comparator, unless another strategy or its name is given.
        """
        names = [compared.name for compared in self.compared]
        name = strategy.name if isinstance(strategy, Strategy) else strategy or names[0]
        require_known("strategy", name, names)
        rows = []
        for sex, source in product((*SEXES, "all"), (*SOURCES, "all")):
            sexes = SEXES if sex == "all" else (sex,)
            cells = product(sexes, SOURCES if source == "all" else (source,))
            events = tally(*(Tally["_".join(cell).upper()] for cell in cells))
            years = tally(*(Tally[f"YEARS_AT_RISK_{one.upper()}"] for one in sexes))
            estimate = self.totals.estimate(ratio(events, years, scale=100))
            at = names.index(name)
            rows.append({"sex": sex, "source": source} | {k: v[at] for k, v in estimate.items()})
        return pd.DataFrame(rows).rename(columns={"value": "rate_per_100py"})

    def outcomes(self) -> pd.DataFrame:
        """A long table of each strategy's outcomes, per couple and over both whole lives.

        The five `by_50_` quantities are the first event before the negative partner turns 50,
        as shares of the couples in which that partner starts younger.
        """
        tables = [
            self._labels().assign(quantity=quantity, **self.totals.estimate(statistic))
            for quantity, statistic in measures.outcomes(self.scenario.parameters).items()
        ]
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    def strategies(self) -> pd.DataFrame:
        """One row a strategy: what it gains and costs, per couple, beyond the comparator.

        Costs and QALYs are discounted; infections and years are not. A cost per unit is negative
        where money is saved, and missing unless the gain is over two Monte Carlo errors.
        """
        extra_cost = beyond(self._cost)
        averted, qalys = beyond(BENEFITS["infections"]), beyond(BENEFITS["qalys"])
        columns: dict[str, object] = {"effectiveness": [*map(self._effectiveness, self.compared)]}
        for name, statistic in {
            "infections_averted": averted,
            "qalys_gained": qalys,
            "extra_prep_years": beyond(tally(Tally.PREP_YEARS)),
            "extra_art_years": beyond(tally(Tally.ART_YEARS)),
            "extra_cost": extra_cost,
        }.items():
            columns |= _named(name, self.totals.estimate(statistic))
        columns |= _named("cost_per_infection_averted", self._price(extra_cost, averted))
        columns |= _named("cost_per_qaly", self._price(extra_cost, qalys))
        for measure in ("infections", "qalys"):
            columns[f"dominance_by_{measure}"] = dominance(*self._plane(measure))
        return self._labels().assign(**columns)

    def frontier(self, measure: str = "qalys") -> pd.DataFrame:
        """The strategies by rising cost, and the price of each step along the efficient ones.

        `measure` is `qalys`, `infections` (averted) or `alive_and_hiv_free` (couples, at 50).
        `step_cost_per_gain` is the incremental cost-effectiveness ratio against `step_from`.
        `chance_efficient` is how often a strategy is on the frontier when the couples, and any
        posterior draws, are resampled.
        """
        require_known("measure", measure, BENEFITS)
        benefit, plane, labels = BENEFITS[measure], self._plane(measure), self._labels()
        before = next_cheapest(*plane)
        replicates = self.totals.replicates()
        times_efficient = np.zeros(len(labels))
        for costs, benefits in zip(self._cost(replicates), benefit(replicates), strict=True):
            times_efficient[efficient(costs, benefits)] += 1
        step = self._price(beyond(self._cost, before), beyond(benefit, before))
        table = labels.assign(
            measure=measure,
            **_named("gain", self.totals.estimate(beyond(benefit))),
            **_named("extra_cost", self.totals.estimate(beyond(self._cost))),
            dominance=dominance(*plane),
            chance_efficient=times_efficient / len(replicates),
            step_from=labels["strategy"][before]
            .set_axis(labels.index)
            .where(before != labels.index),
            **_named("step_cost_per_gain", step),
        )
        return table.sort_values("extra_cost", kind="stable", ignore_index=True)

    def settings(self) -> pd.DataFrame:
        """The version, seed and parameters of this run, and where each value came from."""
        run = {
            "version": __version__,
            "scenario": self.scenario.name,
            "couples": self.couples,
            "seed": self.seed,
            "comparator": self.compared[0].name,
            "parameter_draws": len(self.totals.by_draw),
        }
        rows = [(name, value, "this run") for name, value in run.items()]
        for name, value, _, source in self.scenario.table("parameters").itertuples(index=False):
            drawn = name in self._calibrated
            rows.append((name, None, "posterior draws") if drawn else (name, value, source))
        return pd.DataFrame(rows, columns=["setting", "value", "source"])

    @property
    def _cost(self) -> Statistic:
        return measures.cost(self.scenario.parameters)

    def _plane(self, measure: str) -> tuple[np.ndarray, np.ndarray]:
        tallies = per_couple(self.totals.by_batch.sum(axis=0))
        return self._cost(tallies), BENEFITS[measure](tallies)

    def _price(self, extra_cost: Statistic, gain: Statistic) -> dict[str, np.ndarray]:
        clear = self.totals.is_clearly_positive(gain)
        estimate = self.totals.estimate(price(extra_cost, gain))
        return {part: np.where(clear, values, np.nan) for part, values in estimate.items()}

    def _effectiveness(self, strategy: Strategy) -> float:
        values = self.scenario.parameters | own_values(strategy)
        if strategy.prep == "none":
            return np.nan
        return effectiveness(values["efficacy"], values["adherence"])

    def _labels(self) -> pd.DataFrame:
        rows = [(strategy.name, strategy.art, strategy.prep) for strategy in self.compared]
        return pd.DataFrame(rows, columns=["strategy", "art", "prep"])


def _named(name: str, estimate: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name if part == "value" else f"{name}_{part}": v for part, v in estimate.items()}
