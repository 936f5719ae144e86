"""The costs and effectiveness at which PrEP beats earlier ART."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from ipm_bayes.couples.prep.calibration import Calibration
from ipm_bayes.couples.prep.codes import ART_POLICIES, Tally
from ipm_bayes.couples.prep.measures import BENEFITS, Statistic, beyond, tally
from ipm_bayes.couples.prep.risk import efficacy_for
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.simulation import DRAWS, simulate
from ipm_bayes.couples.prep.strategies import Strategy
from ipm_bayes.couples.prep.tables import require_number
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
    """Find the yearly cost of PrEP, as a share of ART's, below which it beats earlier ART.

    A programme can add PrEP, or it can start ART earlier. At the break-even cost, the two cost
    the same for each unit gained. The answer does not depend on the scenario's unit costs.

    Args:
        scenario: A `Scenario`, or the name of one in `SCENARIOS`. The default is `"trial"`.
        art: The programme's present ART policy, as in `Strategy`. The default is `"200"`.
        earlier_art: The earlier policy to which it could move. The default is `"350"`.
        prep: The use of PrEP that it could add, as in `Strategy`. The default is `"until_art"`.
        effectiveness: The levels of PrEP's effectiveness to try, from 0 to 1. They take the
            place of the scenario's efficacy and adherence. The default is 0.1 to 1 in tenths.
        couples: How many couples to simulate. This sets only the precision, so do not lower it to
            the size of a programme. The default is 100,000, or 20,000 with a calibration.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.
        calibration: The result of `calibrate`, if any. The couples are then run again for each of
            several posterior draws, whose values replace the scenario's.
        draws: How many of a calibration's draws to use. The default is 100.
        cores: How many cores to use, which does not change the result. The default is all.
        progress: Whether to show a progress bar. The default is true.

    Returns:
        A DataFrame with a row for each `measure` of gain (`qalys`, `infections` and
        `alive_and_hiv_free`) and each `effectiveness`. The columns `art`, `earlier_art` and
        `prep` repeat the choices.

        - `cost_ratio` is the break-even cost, and `mcse` is its Monte Carlo error. It is
          negative if PrEP would lose even when free. It is missing unless both choices gain by
          more than two Monte Carlo errors. A calibration adds `lower` and `upper`.
        - `prep_gain` and `earlier_art_gain`, per couple, show which choice achieves more.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> table = prep.break_even(effectiveness=[0.7], couples=20_000, seed=1)  # few, for speed
        >>> print(f"{table.set_index('measure').loc['qalys', 'cost_ratio']:.1f}")
        0.3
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
