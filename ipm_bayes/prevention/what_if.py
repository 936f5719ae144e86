"""What-if: the infections that more ART, circumcision or PrEP would avert next year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipm_bayes._notebook import display_html
from ipm_bayes.errors import issue_warnings, require_known
from ipm_bayes.files.words import listed
from ipm_bayes.groups import NATIONAL
from ipm_bayes.model.forms import Form
from ipm_bayes.prevention.interventions import TOGETHER, Option, as_given, choose_options
from ipm_bayes.results.draws import one_thread
from ipm_bayes.results.findings import (
    Finding,
    findings_table,
    in_sentences,
    is_trusted,
    with_verdict,
)
from ipm_bayes.results.fit import Fit, draws_of, findings_of, warnings_of
from ipm_bayes.results.summary import TO_ROWS, national_first, ratio, select, summary_table
from ipm_bayes.results.wording import count, percent, with_interval

_PER_AVERTED = "reached_per_infection_averted"


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf:
    """The infections that each of some options would avert next year. Made by `what_if`.

    Attributes:
        options: Each option's name, and what it is in words. The names are `art`, `art_men`,
            `art_women`, `circumcision`, `prep_` and a group, and `together` for all at once.
        warnings: The fit's reasons not to trust these results, as sentences.
        limits: What these results leave out or assume, as sentences to pass on with the numbers.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> result = ipm.what_if(fit, circumcision=0.8)
        >>> averted = result.summary(level="all", quantity="infections_averted")
        >>> list(result.ranking("Southern").columns[:4])
        ['Reached per infection averted', 'Infections averted', '% averted', 'People reached']
    """

    options: dict[str, str]
    warnings: tuple[str, ...]
    limits: tuple[str, ...]
    _summary: pd.DataFrame
    _findings: tuple[Finding, ...] = ()

    @property
    def trusted(self) -> bool:
        """Whether the checks on the fit pass."""
        return is_trusted(self._findings)

    def findings(self) -> pd.DataFrame:
        """The fit's findings, as in `Fit.findings`."""
        return findings_table(self._findings)

    def summary(
        self, level: str | None = None, quantity: str | None = None, option: str | None = None
    ) -> pd.DataFrame:
        """What each option averts, and how many people it must reach, by province and group.

        Args:
            level: Keep only the rows on each `group`, `category` or `sex`, or on `all` adults.
                By default, all four levels are kept.
            quantity: Keep only one of the quantities below. By default, all are kept.
            option: Keep only this key of `options`. By default, all are kept.

        Returns:
            A column for the `option`, and then those of `Fit.summary`. The quantities are:

            - `infections_averted`: in one year, among the people who are in that group today;
            - `share_averted`: their fraction of that group's infections;
            - `people_reached`: those who start ART, are circumcised or start PrEP;
            - `reached_per_infection_averted`: its `mean` is the mean reached over the mean
              averted, and its median and interval leave out draws that avert nothing. Where ART is
              involved it is given only at the level `all`, since those treated are not those
              protected.
        """
        rows = select(self._summary, level=level, quantity=quantity, option=option)
        return with_verdict(rows, self._findings)

    def ranking(self, province: str = NATIONAL) -> pd.DataFrame:
        """Rank the options, from the fewest people reached for each infection averted.

        That figure is the mean reached over the mean averted. Where intervals overlap, the order
        is not settled.

        Args:
            province: A province, or `national` (the default).

        Returns:
            A row for each option, with `together` last. Each figure is text for people to read,
            with a mean and its 95% interval. `summary` has them as numbers. The last column says
            whether the fit is `trusted`.
        """
        require_known("province", province, self._summary["province"].unique())
        rows = select(self._summary, province=province, level="all").set_index("option")
        effort = rows[rows["quantity"] == _PER_AVERTED]["mean"].sort_values(kind="stable")
        order = sorted(effort.index, key=lambda option: option == TOGETHER)
        columns = {
            heading: [
                with_interval(row, style)
                for row in rows[rows["quantity"] == quantity].loc[order].to_dict("records")
            ]
            for heading, quantity, style in (
                ("Reached per infection averted", _PER_AVERTED, count),
                ("Infections averted", "infections_averted", count),
                ("% averted", "share_averted", percent),
                ("People reached", "people_reached", count),
            )
        }
        table = pd.DataFrame(columns, [self.options[option] for option in order])
        return with_verdict(table, self._findings)

    def __repr__(self) -> str:
        return f"<WhatIf: {'; '.join(self.options.values())}>"

    def _repr_html_(self) -> str:
        return display_html(
            "Infections averted next year",
            ", nationally (95% interval)",
            self.ranking().to_html(),
            (*in_sentences(self._findings), *self.limits),
        )


def what_if(
    fit: Fit,
    *,
    art_coverage: float | Mapping[str, float] | None = None,
    circumcision: float | None = None,
    prep: Mapping[str, float] | None = None,
    prep_effectiveness: float | None = None,
    progress: bool = True,
) -> WhatIf:
    """Estimate the infections that more ART, circumcision or PrEP would avert next year.

    Each option is worked out alone, from the fit's draws and with no new sampling. Where there are
    several, they are also worked out together. This is one year's direct effect, so it leaves out
    the infections that those spared would have passed on.

    Give at least one option, as a fraction from 0 to 1. A province that is already above a level
    stays as it is. Each of the fit's warnings is issued again as a `FitWarning`.

    Args:
        fit: What `fit`, `load` or `from_pymc` returns.
        art_coverage: The fraction of people with HIV who would be on ART in each province. The
            same share of each sex's untreated people start it, so the sex that is behind today
            ends below the level. A mapping such as `{"men": 0.9}` sets a level for each sex named.
        circumcision: The fraction of men who would be circumcised in each province.
        prep: The fraction of HIV-negative people who would start PrEP, by group, as in
            `{"fsw": 0.5}`. A group is any name that the input table accepts, except the six
            `all_` groups.
        prep_effectiveness: The fraction of its users' infections that PrEP prevents, adherence
            included. It has no default, and is needed with `prep`.
        progress: Whether to show a progress bar when there are many provinces, as it does by
            default.

    Returns:
        A `WhatIf`, with the infections averted and the people reached under each option.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> result = ipm.what_if(fit, art_coverage=0.9, prep={"fsw": 0.5}, prep_effectiveness=0.75)
        >>> list(result.options)
        ['art', 'prep_fsw', 'together']
        >>> ranking = result.ranking()
    """
    draws = draws_of(fit)
    options = choose_options(art_coverage, circumcision, prep, prep_effectiveness)
    tables: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in options}
    nation: dict[str, np.ndarray] = {}
    already: dict[str, list[str]] = {}
    with one_thread():
        for province in draws.by_province("What-if", progress):
            infections = province.cells.new_infections.T
            for name, option in options.items():
                share, reached = option.intervention.effect(province, draws.problem.form)
                counts = TO_ROWS.T @ np.array([infections * share, reached, infections])
                nation[name] = nation.get(name, 0.0) + counts
                tables[name][province.name] = _table(province.name, counts, option)
                if option.is_level and np.mean(counts[1, -1] == 0) > 0.5:
                    already.setdefault(option.description, []).append(province.name)
    parts = {
        name: national_first(tables[name] | {NATIONAL: _table(NATIONAL, nation[name], option)})
        for name, option in options.items()
    }
    summary = pd.concat(parts, names=["option"]).reset_index("option").reset_index(drop=True)
    issue_warnings(warnings_of(fit))
    return WhatIf(
        {name: option.description for name, option in options.items()},
        warnings_of(fit),
        tuple(_limits(options, draws.problem.form, already, prep_effectiveness)),
        summary,
        findings_of(fit),
    )


def _table(province: str, counts: np.ndarray, option: Option) -> pd.DataFrame:
    averted, reached, infections = counts
    rows = slice(-1 if option.protects_others else None, None)
    quantities = {
        "infections_averted": averted,
        "share_averted": ratio(averted, infections),
        "people_reached": reached,
        _PER_AVERTED: ratio(reached[rows], averted[rows]),
    }
    table = summary_table(province, quantities)
    # The mean of the ratio is led by the draws that avert least, and would misrank the options.
    of_means = ratio(reached[rows].mean(axis=1), averted[rows].mean(axis=1))
    table.loc[table["quantity"] == _PER_AVERTED, "mean"] = of_means
    return table


def _limits(
    options: Mapping[str, Option],
    form: Form,
    already: Mapping[str, list[str]],
    prep_effectiveness: float | None,
) -> Iterator[str]:
    yield (
        "This is one year's direct effect, with the change in place for the whole year. It leaves "
        "out the infections that those spared would have passed on. It counts people, not costs."
    )
    if any(option.protects_others for option in options.values()):
        yield "ART's benefit to the health of those treated is not counted."
        if form.art_protects_only_spouses:
            yield (
                "Under the paper equations ART protects only spouses, so this understates its "
                "effect. The revised equations count every partner."
            )
    if "circumcision" in options:
        yield (
            "Circumcision is done once and protects for life, so one year understates it beside "
            "ART and PrEP. Men of every group are counted as reached; only HIV-negative men "
            "outside key populations are counted as protected."
        )
    if prep_effectiveness is not None:
        yield (
            f"PrEP is taken to prevent exactly {as_given(prep_effectiveness)} of infections in "
            "its users, who are HIV-negative, new to it and at average risk for their group."
        )
    if TOGETHER in options:
        yield (
            "Together the options avert less than their sum wherever they protect the same people. "
            "Someone reached by two kinds of intervention is counted twice."
        )
    for description, provinces in already.items():
        yield f"{description} is probably met already in {listed(provinces)}."
