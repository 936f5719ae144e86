"""The costs and effectiveness at which PrEP beats earlier ART."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from ipm_bayes.couples.prep.calibration import Calibration
from ipm_bayes.couples.prep.codes import ART_POLICIES, Tally
from ipm_bayes.couples.prep.measures import BENEFITS, Statistic, beyond, tally
from ipm_bayes.couples.prep.parameters import require_number
from ipm_bayes.couples.prep.risk import efficacy_for
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.simulation import DRAWS, simulate
from ipm_bayes.couples.prep.strategies import Strategy
from ipm_bayes.errors import InputError

_LEVELS = tuple(tenths / 10 for tenths in range(1, 11))
_EARLIER_ART, _PREP = slice(1, 2), slice(2, None)


def break_even(
    scenario: Scenario | str = "trial",
    *,
    art: str = "200",
    earlier_art: str = "350",
    prep: str = "until_art",
    effectiveness: Iterable[float] = _LEVELS,
    couples: int | None = None,
    seed: int | None = None,
    calibration: Calibration | None = None,
    draws: int = DRAWS,
    cores: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """The yearly cost of PrEP, as a share of ART's, below which it beats earlier ART.

    A programme that starts ART at `art` can add `prep`, or move to `earlier_art`. For each
    `measure` (`qalys`, `infections`, `alive_and_hiv_free`) and `effectiveness`, `cost_ratio` is
    where the two cost the same for each unit gained. It is negative if PrEP would lose even when
    free, and missing unless both gain by more than two Monte Carlo errors. `prep_gain` and
    `earlier_art_gain`, per couple, show which achieves more. The rest is as in `simulate`.
    """
    comparator, earlier = Strategy(art), Strategy(earlier_art)
    if ART_POLICIES.index(earlier.art) >= ART_POLICIES.index(comparator.art):
        raise InputError(f"ART at '{earlier_art}' is no earlier than at '{art}'. Change one.")
    levels = list(effectiveness) if isinstance(effectiveness, Iterable) else [effectiveness]
    if prep == "none" or not levels:
        raise InputError("Give a way of using PrEP other than 'none', and an effectiveness.")
    for level in levels:
        require_number("effectiveness", level, 0, 1)
    levels = sorted(set(levels))
    with_prep = [Strategy(art, prep, efficacy_for(level), 1) for level in levels]
    totals = simulate(
        scenario,
        [comparator, earlier, *with_prep],
        couples=couples,
        seed=seed,
        calibration=calibration,
        draws=draws,
        cores=cores,
        progress=progress,
    ).totals

    tables = []
    for measure, benefit in BENEFITS.items():
        gain = beyond(benefit)
        clear, gains = totals.is_clearly_positive(gain), totals.estimate(gain)["value"]
        estimate = pd.DataFrame(totals.estimate(partial(_cost_ratio, gain)))
        estimate.loc[~(clear[_PREP] & clear[_EARLIER_ART])] = np.nan
        labels = {"art": comparator.art, "earlier_art": earlier.art, "prep": prep}
        tables.append(
            pd.DataFrame({**labels, "measure": measure, "effectiveness": levels})
            .join(estimate.rename(columns={"value": "cost_ratio"}))
            .assign(prep_gain=gains[_PREP], earlier_art_gain=gains[_EARLIER_ART].item())
        )
    return pd.concat(tables, ignore_index=True)


def _cost_ratio(gain: Statistic, tallies: np.ndarray) -> np.ndarray:
    """Costs are linear in the price of PrEP, so the border is solved for and not searched."""
    gained = np.where(gain(tallies) > 0, gain(tallies), np.nan)
    extra_art = beyond(tally(Tally.DISCOUNTED_ART_YEARS))(tallies)
    affordable = gained[..., _PREP] * (extra_art / gained)[..., _EARLIER_ART]  # in years of ART
    return (affordable - extra_art[..., _PREP]) / tallies[..., _PREP, Tally.DISCOUNTED_PREP_YEARS]
