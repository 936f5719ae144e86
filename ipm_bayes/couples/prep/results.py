"""The results of a simulation, as tables."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from ipm_bayes._version import __version__
from ipm_bayes.couples.prep import measures
from ipm_bayes.couples.prep.codes import SEXES, SOURCES, Tally
from ipm_bayes.couples.prep.measures import (
    BENEFITS,
    Statistic,
    Totals,
    beyond,
    dominance,
    efficient,
    next_cheapest,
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
    """The results of simulating the same couples under several strategies.

    Made by `simulate`. Every estimate comes with its Monte Carlo standard error, `mcse`, from a
    jackknife over 200 batches of couples. That error shrinks with more couples, and says nothing
    of uncertainty in the parameters. After a calibration, estimates also have the `lower` and
    `upper` ends of a 95% posterior interval.

    Attributes:
        scenario: The `Scenario` that was simulated.
        compared: The strategies. The first is the comparator.
        couples: How many couples were simulated.
        seed: The seed that repeats the run.
        totals: The raw sums from which the tables are made.

    Example:
        >>> result = ipm.couples.prep.simulate(couples=2000, seed=1)  # few couples, for speed
        >>> len(result.strategies())
        20
        >>> result.frontier("infections")["dominance"].iloc[0]
        'efficient'
    """

    scenario: Scenario
    compared: tuple[Strategy, ...] = field(repr=False)
    couples: int
    seed: int
    totals: Totals = field(repr=False)
    _calibrated: tuple[str, ...] = field(repr=False, default=())

    def incidence(self, strategy: Strategy | str | None = None) -> pd.DataFrame:
        """Work out the incidence in the first `follow_up_months`, which is 24 by default.

        Args:
            strategy: One of the strategies, or its name. The default is the comparator.

        Returns:
            A DataFrame with a row for each `sex` and `source`, and the columns `rate_per_100py`
            (infections per 100 person-years) and `mcse`. The source is `linked` (the partner) or
            `unlinked` (outside). Rows marked `all` are totals.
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
        """List each strategy's outcomes per couple, over the whole lives of both partners.

        Returns:
            A DataFrame with a row for each `strategy` and `quantity`, and the columns `art`,
            `prep`, `value` and `mcse`. The quantities are infections, years on PrEP and on ART,
            life years, QALYs and cost. Five more start with `by_50_`, and give the first event
            before the negative partner turns 50. Those are shares of the couples in which that
            partner starts younger.
        """
        tables = [
            self._labels().assign(quantity=quantity, **self.totals.estimate(statistic))
            for quantity, statistic in measures.outcomes(self.scenario.parameters).items()
        ]
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    def strategies(self) -> pd.DataFrame:
        """Compare each strategy's gains and costs with the comparator's, per couple.

        Costs and QALYs are discounted. Infections and years are not.

        Returns:
            A DataFrame with a row for each `strategy`. Each estimate in it has a second column
            whose name ends in `_mcse`.

            - `art`, `prep` and PrEP's `effectiveness` describe the strategy.
            - `infections_averted`, `qalys_gained`, `extra_prep_years`, `extra_art_years` and
              `extra_cost` are differences from the comparator.
            - `cost_per_infection_averted` and `cost_per_qaly` are negative where money is saved.
              They are missing unless the gain is more than two Monte Carlo errors above zero.
            - `dominance_by_infections` and `dominance_by_qalys` are as in `frontier`.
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
        """Find the efficient strategies, and the price of each step from one to the next.

        Args:
            measure: The gain: `"qalys"` (the default), `"infections"` averted, or couples kept
                `"alive_and_hiv_free"` until the negative partner is 50.

        Returns:
            A DataFrame with a row for each `strategy`, cheapest first.

            - `gain` and `extra_cost` are per couple, beyond the comparator's.
            - `dominance` is `dominated` if another strategy does better on cost and gain, and
              `extendedly_dominated` if a mix of two others does. The rest are `efficient`, or a
              `duplicate` with the same results as an efficient one.
            - `chance_efficient` is how often the strategy is efficient when the couples, and any
              posterior draws, are resampled.
            - `step_cost_per_gain` is the incremental cost-effectiveness ratio against
              `step_from`, the next cheaper efficient strategy.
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
        """List the version, seed and parameters of this run.

        Returns:
            A DataFrame with a row for each `setting`, its `value` and the `source` of that value.
        """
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
