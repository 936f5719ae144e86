"""The numbers behind each chart of how far a fit can be trusted."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ipm_bayes._intervals import TAILS
from ipm_bayes.charts import names, style
from ipm_bayes.charts.bars import PERCENT, Bar, Bars
from ipm_bayes.charts.fit_charts import SHARE_AXIS
from ipm_bayes.checks.headlines import infections_by_category
from ipm_bayes.errors import InputError, require_known
from ipm_bayes.groups import CATEGORIES, NATIONAL, label
from ipm_bayes.model.parameters import national_name, parameter_of
from ipm_bayes.results.fit import Fit, draws_of, groups_in
from ipm_bayes.results.summary import ratio

EXPECTED_SURPRISE = float(ndtri(TAILS[1]))
MOST_SURPRISE = 5.0  # the end of the axis
_RANK_BINS = 20


def surprises(checked: pd.DataFrame) -> pd.DataFrame:
    """`check_inputs`, with each row in words, and its p-value as a signed normal deviate."""
    size = np.minimum(-ndtri(checked["p_value"].to_numpy(float) / 2), MOST_SURPRISE)
    what = list(map(names.measure_name, checked["measure"], checked["group"]))
    origin = [
        ", ".join(filter(None, (names.place_name(province), source)))
        for province, source in zip(checked["province"], checked["source"], strict=True)
    ]
    return checked.assign(
        what=what,
        origin=origin,
        name=list(map("{} ({})".format, what, origin)),
        surprise=np.where(checked["observed"] < checked["predicted"], -size, size),
    )


def before_and_after(narrowed: pd.DataFrame, province: str = NATIONAL) -> Bars:
    """From `narrowing`."""
    bars = []
    for row in _of(narrowed, province).sort_values("mean", ascending=False).to_dict("records"):
        look = label(row["group"]), style.colour_of(row["group"])
        prior = row["prior_mean"], row["prior_lower"], row["prior_upper"]
        bars.append(Bar(*look, *prior, series="Priors alone", striped=True))
        bars.append(Bar(*look, row["mean"], row["lower"], row["upper"], series="With data"))
    return Bars(SHARE_AXIS, PERCENT, bars)


def best_measurements(ranked: pd.DataFrame, province: str = NATIONAL) -> Bars:
    """From `measure_next`: the first choice for each category."""
    rows = _of(ranked, province).query("rank == 1")
    bars = [
        Bar(
            f"{label(row['group'])}: {row['what']}",
            style.colour_of(row["group"]),
            1 - np.sqrt(1 - row["variance_explained"]),
        )
        for row in rows.to_dict("records")
    ]
    return Bars("How much an exact value would narrow the share's interval", PERCENT, bars)


def _of(table: pd.DataFrame, province: str) -> pd.DataFrame:
    require_known("province", province, table["province"].unique())
    return table[table["province"] == province]


class Chains(NamedTuple):
    title: str
    draws: np.ndarray  # by chain and draw

    def rank_counts(self) -> np.ndarray:
        """By chain and bin of the pooled ranks, as multiples of what even mixing gives."""
        ranks = pd.Series(self.draws.ravel()).rank().to_numpy().reshape(self.draws.shape)
        bins = min(_RANK_BINS, self.draws.shape[1])
        counts = [np.histogram(chain, bins, (0.5, ranks.size + 0.5))[0] for chain in ranks]
        return np.array(counts) * bins / self.draws.shape[1]


def result_chains(fit: Fit, group: str, province: str) -> Chains:
    """A category's share of a place's infections, or their number for `all`."""
    require_known("category", group, ("all", *CATEGORIES))
    infections, place = infections_by_category(fit, province), names.place_name(province)
    total = infections.sum(axis=-1)
    if group == "all":
        return Chains(f"New infections ({place})", total)
    share = 100 * ratio(infections[..., CATEGORIES.index(group)], total)
    return Chains(f"{label(group)}, % of infections ({place})", share)


def parameter_chains(fit: Fit, parameter: str, province: str) -> Chains:
    """A national value goes by its parameter's name or, as in the diagnostics, by its own."""
    space, posterior = draws_of(fit).problem.space, groups_in(fit)["posterior"]
    require_known("parameter", parameter, space.free)
    name, title = parameter_of(parameter), names.parameter_name(parameter)
    if name in space.shared:
        return Chains(title, posterior[name].to_numpy())
    if province == NATIONAL and name in space.pooled:
        return Chains(f"{title} (national value)", posterior[national_name(name)].to_numpy())
    if province == NATIONAL:
        raise InputError(
            f"{name} is not pooled, so it has a value only in each province. "
            "Name one with `province`."
        )
    require_known("province", province, fit.inputs.provinces)
    return Chains(f"{title} ({province})", posterior[name].sel(province=province).to_numpy())


def telling_chains(fit: Fit) -> list[tuple[Chains, pd.Series]]:
    """The total, then the two shares and the parameter that mixed worst, with their diagnostics."""
    table = fit.diagnostics().dropna(subset="ess_bulk")
    worst = table.sort_values(["r_hat", "ess_bulk"], ascending=[False, True])
    results = pd.concat(
        [table[table["group"] == "all"][:1], worst[worst["quantity"] == "share"][:2]]
    )
    return [
        *(
            (result_chains(fit, row["group"], row["province"]), row)
            for _, row in results.iterrows()
        ),
        *(
            (parameter_chains(fit, row["quantity"], row["province"]), row)
            for _, row in worst[worst["quantity"].isin(draws_of(fit).named)][:1].iterrows()
        ),
    ]
