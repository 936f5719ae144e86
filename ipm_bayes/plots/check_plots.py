"""Plots of how far a fit can be trusted."""

import numpy as np
from matplotlib.axes import Axes

from ipm_bayes.charts import check_charts, style
from ipm_bayes.charts.check_charts import EXPECTED_SURPRISE, MOST_SURPRISE
from ipm_bayes.charts.drawing import draw_bars, row_axes, titled
from ipm_bayes.charts.fit_charts import as_fit
from ipm_bayes.checks.conflict import skipped_for
from ipm_bayes.checks.influence import narrowing
from ipm_bayes.checks.next_study import measure_next
from ipm_bayes.checks.rows import check_inputs
from ipm_bayes.errors import InputError, require_whole_number
from ipm_bayes.groups import NATIONAL
from ipm_bayes.results.fit import Fit


def inputs_against_fit(fit: Fit, top: int = 15, *, ax: Axes | None = None) -> Axes:
    """The `top` most surprising input rows, against what the rest predict. See `check_inputs`."""
    fit = as_fit(fit)
    if fit.added_terms:
        raise InputError(skipped_for(fit.added_terms))
    rows = check_charts.surprises(check_inputs(fit)[: require_whole_number("top", top, least=1)])
    if rows.empty:
        raise InputError("The inputs are only populations, so there is nothing to compare.")
    ax = row_axes(ax, list(rows["name"]))
    ax.axvspan(-EXPECTED_SURPRISE, EXPECTED_SURPRISE, color="#C3D3E6", label="95% expected")
    y, conflict = np.arange(len(rows)), rows["conflict"].to_numpy()
    for chosen, look, name in ((~conflict, "ko", "Input"), (conflict, "rD", "Conflict")):
        if chosen.any():
            ax.plot(rows["surprise"][chosen], y[chosen], look, label=name, clip_on=False)
    ax.set(xlim=(-MOST_SURPRISE, MOST_SURPRISE), xlabel="Standard deviations above expected")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return titled(ax, fit, "Inputs against the fit")


def priors_beside_fit(fit: Fit, province: str = NATIONAL, *, ax: Axes | None = None) -> Axes:
    """Each category's share from the priors alone, and with the data. See `narrowing`."""
    fit = as_fit(fit)
    ax = draw_bars(check_charts.before_and_after(narrowing(fit), province), ax)
    return titled(ax, fit, "How much the data add", province)


def what_to_measure(fit: Fit, province: str = NATIONAL, *, ax: Axes | None = None) -> Axes:
    """For each category, the measurement that would narrow its share most. See `measure_next`."""
    fit = as_fit(fit)
    ax = draw_bars(check_charts.best_measurements(measure_next(fit, top=1), province), ax)
    return titled(ax, fit, "What to measure next", province)


def chain_traces(
    fit: Fit,
    group: str = "all",
    province: str = NATIONAL,
    *,
    parameter: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each chain's draws of a category's share, of the total (`all`), or else of a `parameter`.

    For `national`, a pooled parameter gives its national value.
    """
    chains = _chains(fit, group, province, parameter)
    ax = style.axes(ax, 7, 2.8)
    for number, draws in enumerate(chains.draws):
        ax.plot(draws, color=style.chain_colour(number), linewidth=0.6, alpha=0.7)
    ax.margins(x=0)
    ax.set_xlabel("Draw")
    ax.set_title(style.literal(chains.title), loc="left")
    return ax


def chain_ranks(
    fit: Fit,
    group: str = "all",
    province: str = NATIONAL,
    *,
    parameter: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each chain's ranks among all draws, which are even when the chains agree.

    The arguments are those of `chain_traces`.
    """
    chains = _chains(fit, group, province, parameter)
    counts = chains.rank_counts()
    ax = style.axes(ax, 7, 2.8)
    floors = 1.1 * max(counts.max(), 1.5) * np.arange(len(counts))[::-1]
    edges = np.linspace(0, chains.draws.size, counts.shape[1] + 1)
    for number, (bins, floor) in enumerate(zip(counts, floors, strict=True)):
        colour = style.chain_colour(number)
        ax.stairs(floor + bins, edges, baseline=floor, fill=True, color=colour, alpha=0.7)
    ax.hlines(floors + 1, 0, edges[-1], "black", "dashed", linewidth=0.8)
    ax.set_yticks(floors + 0.5, [f"Chain {number + 1}" for number in range(len(counts))])
    ax.set(xlim=(0, edges[-1]), xlabel="Rank among all draws")
    ax.set_title(style.literal(chains.title), loc="left")
    return ax


def _chains(fit: Fit, group: str, province: str, parameter: str | None) -> check_charts.Chains:
    if parameter is None:
        return check_charts.result_chains(as_fit(fit), group, province)
    if group != "all":
        raise InputError("Give a group or a parameter, and not both.")
    return check_charts.parameter_chains(as_fit(fit), parameter, province)
