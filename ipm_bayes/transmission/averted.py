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
from ipm_bayes.results.draws import one_thread
from ipm_bayes.results.findings import Finding, findings_table, in_sentences, is_trusted
from ipm_bayes.results.fit import Fit, draws_of, findings_of, warnings_of
from ipm_bayes.results.summary import TO_ROWS, national_first, ratio, select, summary_table
from ipm_bayes.results.wording import count, percent, with_interval
from ipm_bayes.transmission.options import TOGETHER, Option, as_given, choose_options

_PER_AVERTED = "reached_per_infection_averted"


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf:
    """Infections averted by each of some options. Make one with `what_if`.

    Attributes:
        options: Each option's name, and what it is in words.
        warnings: The fit's reasons not to trust these results, as sentences.
        limits: What these results leave out or assume, as sentences.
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
        """The layout of `Fit.summary`, after a column for the option.

        Args:
            level: Keep only `group`, `category`, `sex` or `all`.
            quantity: Keep only `infections_averted`, `share_averted` (of that row's infections),
                `people_reached` or `reached_per_infection_averted`. The last one's `mean` is
                the mean reached over the mean averted, and its median and interval leave out
                draws that avert nothing. Where ART is involved it is given only at the level
                `all`, since those treated are not those protected.
            option: Keep only this key of `options`.
        """
        return select(self._summary, level=level, quantity=quantity, option=option)

    def ranking(self, province: str = NATIONAL) -> pd.DataFrame:
        """The options as text for people, from the fewest reached for each infection averted.

        That figure is the mean reached over the mean averted. `together` comes last.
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
        return pd.DataFrame(columns, [self.options[option] for option in order])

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
    """One year's direct effect of each intervention alone, and of all of them together.

    It uses the fit's draws and samples nothing. Coverage is never lowered: a province that is
    already above a level stays as it is. The fit's warnings are issued again as `FitWarning`s.

    Args:
        fit: What `fit` or `load` returns.
        art_coverage: The share of people with HIV who would be on ART in each province. The same
            share of each sex's untreated start. `{"men": 0.9}` sets the level of one sex.
        circumcision: The share of men who would be circumcised in each province.
        prep: The share of the HIV-negative who would start PrEP, by group, as in `{"fsw": 0.5}`.
            A group is any name that the input table accepts, except the `all_` groups.
        prep_effectiveness: The share of their infections that PrEP prevents, adherence included.
        progress: Whether to show a progress bar when there are many provinces.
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
            "ART and PrEP. Men of every group are counted as reached; only HIV-negative, sexually "
            "active men outside key populations are counted as protected."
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
