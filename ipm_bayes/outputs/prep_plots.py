"""Plots of the simulation of PrEP and ART in discordant couples."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from ipm_bayes.couples.prep import Calibration, Simulation, Strategy
from ipm_bayes.errors import require_known
from ipm_bayes.outputs import style
from ipm_bayes.outputs.style import saved_panels

_ART = {
    "200": ("ART below 200", style.INDIGO),
    "350": ("ART below 350", style.TEAL),
    "500": ("ART below 500", style.ROSE),
    "immediate": ("ART at once", style.OLIVE),
    "never": ("No ART", style.PURPLE),
}
_PREP = {
    "none": ("no PrEP", "o"),
    "always": ("PrEP always", "s"),
    "until_art": ("PrEP until ART", "^"),
    "until_art_plus_year": ("PrEP until ART + 1 year", "D"),
    "conception_and_pregnancy": ("PrEP around pregnancy", "P"),
}
_FIRST_EVENTS = {
    "alive_and_hiv_free": ("Both alive, no new infection", style.TEAL),
    "linked_infection": ("Infected by partner", style.WINE),
    "unlinked_infection": ("Infected outside", style.ROSE),
    "positive_partner_dies": ("Positive partner dies", style.INDIGO),
    "negative_partner_dies": ("Negative partner dies", style.CYAN),
}
_MEASURES = {
    "qalys": ("QALYs gained", style.INDIGO),
    "infections": ("Infections averted", style.ROSE),
    "alive_and_hiv_free": ("Couples kept alive and HIV-free to 50", style.TEAL),
}
_SOURCES = {"linked": "from partner", "unlinked": "from outside", "all": "any source"}


def prep_incidence(
    simulation: Simulation, strategy: Strategy | str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the simulated couples' early incidence, by sex and by source of infection.

    The whiskers reach two Monte Carlo errors each way. After a calibration they show the 95%
    posterior interval instead.

    Args:
        simulation: The result of `couples.prep.simulate`.
        strategy: One of the simulated strategies, or its name. The default is the comparator.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.prep.simulate(couples=2000, seed=1)  # few couples, for speed
        >>> ax = ipm.plots.prep_incidence(result, "art_200+prep_always")
    """
    table = simulation.incidence(strategy).query("sex != 'all' and source != 'all'")
    rate, is_posterior = table["rate_per_100py"], "lower" in table
    lower = table["lower"] if is_posterior else rate - 2 * table["mcse"]
    upper = table["upper"] if is_posterior else rate + 2 * table["mcse"]
    ax = style.axes(ax)
    colours = [style.WINE if source == "linked" else style.ROSE for source in table["source"]]
    ax.bar(_cell_labels(table), rate, color=colours, width=0.6)
    whiskers = "95% posterior interval" if is_posterior else "Two Monte Carlo errors"
    ax.vlines(range(len(table)), lower, upper, color="black", label=whiskers)
    months = simulation.scenario.parameters["follow_up_months"]
    ax.set_ylabel("Infections per 100 person-years")
    ax.set_title(_title(f"Simulated incidence in the first {months:g} months", simulation))
    ax.legend(frameon=False)
    return ax


def prep_outcomes(simulation: Simulation, *, ax: Axes | None = None) -> Axes:
    """Plot what happens first to the couples, before the negative partner turns 50.

    Each strategy has a bar, which is divided among infection, either partner's death and neither.

    Args:
        simulation: The result of `couples.prep.simulate`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.prep.simulate(couples=2000, seed=1)  # few couples, for speed
        >>> ax = ipm.plots.prep_outcomes(result)
    """
    table = simulation.outcomes()
    ax = style.axes(ax, 9, 1.8 + 0.27 * len(simulation.compared))
    rows, left = np.arange(len(simulation.compared)), np.zeros(len(simulation.compared))
    for event, (label, colour) in _FIRST_EVENTS.items():
        shares = table["value"][table["quantity"] == f"by_50_{event}"].to_numpy()
        ax.barh(rows, shares, left=left, color=colour, label=label)
        left = left + shares
    ax.set_yticks(rows, [_label(strategy) for strategy in simulation.compared])
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of couples")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(_title("First event before age 50", simulation))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small")
    return ax


def prep_cost_effectiveness(
    simulation: Simulation, measure: str = "qalys", *, ax: Axes | None = None
) -> Axes:
    """Plot each strategy's extra cost against its gain, and join the efficient strategies.

    A hollow mark is a strategy that is not on that frontier. After a calibration, whiskers show
    the 95% posterior intervals.

    Args:
        simulation: The result of `couples.prep.simulate`.
        measure: The gain: `"qalys"` (the default), `"infections"` averted, or couples kept
            `"alive_and_hiv_free"` until the negative partner is 50.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> result = ipm.couples.prep.simulate(couples=2000, seed=1)  # few couples, for speed
        >>> ax = ipm.plots.prep_cost_effectiveness(result, "infections")
    """
    table = simulation.frontier(measure)
    ax = style.axes(ax, 8.5, 5)
    efficient = table[table["dominance"] == "efficient"]
    key = ax.plot(efficient["gain"], efficient["extra_cost"], color=style.GREY, label="Frontier")
    for row in table.itertuples():
        colour, marker = _ART[row.art][1], _PREP[row.prep][1]
        face = colour if row.dominance == "efficient" else "none"
        ax.plot(row.gain, row.extra_cost, marker, color=colour, markerfacecolor=face, markersize=8)
        if "gain_lower" in table:
            ax.hlines(row.extra_cost, row.gain_lower, row.gain_upper, colour, alpha=0.4)
            ax.vlines(row.gain, row.extra_cost_lower, row.extra_cost_upper, colour, alpha=0.4)
    for art, (label, colour) in _ART.items():
        if art in set(table["art"]):
            key.append(Line2D([], [], color=colour, linewidth=6, label=label))
    for prep, (label, marker) in _PREP.items():
        if prep in set(table["prep"]):
            key.append(Line2D([], [], color="black", marker=marker, linestyle="", label=label))
    key.append(Line2D([], [], c="black", marker="o", mfc="none", ls="", label="hollow: dominated"))
    ax.legend(handles=key, frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.set(xlabel=f"{_MEASURES[measure][0]}, per couple", ylabel="Extra discounted cost per couple")
    ax.set_title(_title(f"Compared with {_label(simulation.compared[0])}", simulation))
    return ax


def prep_break_even(
    table: pd.DataFrame, measure: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the costs and effectiveness at which PrEP is a better buy than earlier ART.

    Under a line, PrEP gains more for its cost. The hatched corner is where PrEP wins by the
    abstract of Hallett et al. 2011, for keeping couples alive and free of new infection.

    Args:
        table: The table from `couples.prep.break_even`.
        measure: The gain: `"qalys"`, `"infections"` or `"alive_and_hiv_free"`. By default each
            of the three has a line.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> table = ipm.couples.prep.break_even(couples=2000, seed=1)  # few couples, for speed
        >>> ax = ipm.plots.prep_break_even(table, "qalys")
    """
    if measure is not None:
        require_known("measure", measure, _MEASURES)
    ax = style.axes(ax, 7.5, 5)
    for name in [measure] if measure else _MEASURES:
        rows, (label, colour) = table[table["measure"] == name], _MEASURES[name]
        levels, border = rows["effectiveness"], rows["cost_ratio"]
        label += " (no clear gain to compare)" * bool(border.isna().all())
        ax.plot(levels, border, ".-", color=colour, label=label)
        ax.fill_between(levels, 0, border.clip(lower=0), color=colour, alpha=0.08, linewidth=0)
        if "lower" in rows:
            ax.vlines(levels, rows["lower"], rows["upper"], colour)
    claim = "PrEP wins, by the 2011 abstract"
    ax.fill_between([0.7, 1], 0, 0.4, facecolor="none", ec=style.GREY, hatch="//", label=claim)
    first = table.iloc[0]
    with_prep = _label(Strategy(first["art"], first["prep"]))
    ax.set_title(f"{with_prep}\nbeats {_ART[str(first['earlier_art'])][0]} under each line")
    ax.set(xlabel="Effectiveness of PrEP", ylabel="Yearly cost of PrEP, as a share of ART's")
    ax.set(xlim=(0, 1.02), ylim=(0, None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, loc="upper left")
    return ax


def prep_calibration(calibration: Calibration, *, ax: Axes | None = None) -> Axes:
    """Plot the observed incidence beside the calibrated model's, with its 95% interval.

    Args:
        calibration: The result of `couples.prep.calibrate`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> made_up = prep.trial_infections().assign(infections=[2, 1, 3, 1], person_years=100)
        >>> quick = dict(couples=1000, draws=10, chains=2, progress=False)  # too few for real use
        >>> calibration = prep.calibrate(made_up, seed=1, **quick)
        >>> ax = ipm.plots.prep_calibration(calibration)
    """
    table = calibration.rates()
    ax, at = style.axes(ax), np.arange(len(table))
    observed = table["observed_per_100py"]
    ax.bar(_cell_labels(table), observed, color=style.GREY, alpha=0.4, width=0.6, label="Observed")
    ax.plot(at, table["fitted_per_100py"], "o", color=style.INDIGO, label="Model, 95% interval")
    ax.vlines(at, table["lower"], table["upper"], style.INDIGO)
    ax.set(ylabel="Infections per 100 person-years", title="Calibration to observed infections")
    ax.legend(frameon=False)
    return ax


def prep_outside_risk(calibration: Calibration, *, ax: Axes | None = None) -> Axes:
    """Plot the posterior draws of the two parameters that set women's risk from outside.

    Incidence cannot tell more outside partners from more risk with each, so the draws lie along
    a curve.

    Args:
        calibration: The result of `couples.prep.calibrate`.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Example:
        >>> from ipm_bayes.couples import prep
        >>> made_up = prep.trial_infections().assign(infections=[2, 1, 3, 1], person_years=100)
        >>> quick = dict(couples=1000, draws=10, chains=2, progress=False)  # too few for real use
        >>> calibration = prep.calibrate(made_up, seed=1, **quick)
        >>> ax = ipm.plots.prep_outside_risk(calibration)
    """
    draws = calibration.draws()
    ax = style.axes(ax, 6.5, 5)
    pair = draws["women_underreporting_ratio"], draws["women_outside_risk_ratio"]
    ax.scatter(*pair, s=6, alpha=0.3, color=style.INDIGO, linewidths=0)
    ax.set_xlabel("Women with outside partners, for each who reports them")
    ax.set_ylabel("Women's risk per outside act, relative to men's")
    ax.set_title("Posterior draws of women's outside risk")
    return ax


def _label(strategy: Strategy) -> str:
    own = strategy.name.partition(" ")[2]
    return f"{_ART[strategy.art][0]}, {_PREP[strategy.prep][0]}" + f" ({own})" * bool(own)


def _cell_labels(table: pd.DataFrame) -> list[str]:
    return [f"{row.sex.capitalize()},\n{_SOURCES[row.source]}" for row in table.itertuples()]


def _title(text: str, simulation: Simulation) -> str:
    return f"{text}\nScenario: {style.literal(simulation.scenario.name)}"


def save_figures(
    result: Simulation, break_even: pd.DataFrame, calibration: Calibration | None, folder: Path
) -> None:
    """The figures that `ipm-bayes prep` writes."""
    with saved_panels(folder / "incidence.png", 7, 4.5) as (ax,):
        prep_incidence(result, ax=ax)
    with saved_panels(folder / "outcomes.png", 9, 7.2) as (ax,):
        prep_outcomes(result, ax=ax)
    with saved_panels(folder / "cost_effectiveness.png", 8.5, 5) as (ax,):
        prep_cost_effectiveness(result, ax=ax)
    with saved_panels(folder / "break_even.png", 7.5, 5) as (ax,):
        prep_break_even(break_even, ax=ax)
    if calibration is not None:
        with saved_panels(folder / "calibration.png", 7, 4.5) as (ax,):
            prep_calibration(calibration, ax=ax)
