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
    """Plot how far the most surprising input rows are from what the other rows predict.

    Each point is a row of `check_inputs`, whose p-value is shown as a number of standard deviations
    above or below the prediction, up to 5. About 1 sound row in 20 falls outside the shaded band,
    so go by the red diamonds, which mark conflicts. The plot refuses a fit of populations alone,
    and one with terms added to its model.

    Args:
        fit: What `fit` or `load` returns.
        top: How many rows to show. The default is 15.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.inputs_against_fit(fit, top=10)
    """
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
    """Plot each category's share of new infections from the priors alone, and with the data.

    Each bar is a mean from `narrowing`, and its line is the 95% interval. Where a category's two
    bars and lines are alike, the data have added little.

    Args:
        fit: What `fit` or `load` returns.
        province: A province's name, or `national` (the default) for all of them together.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.priors_beside_fit(fit)
    """
    fit = as_fit(fit)
    ax = draw_bars(check_charts.before_and_after(narrowing(fit), province), ax)
    return titled(ax, fit, "How much the data add", province)


def what_to_measure(fit: Fit, province: str = NATIONAL, *, ax: Axes | None = None) -> Axes:
    """Plot the measurement that would do most to narrow each category's share of new infections.

    Each bar is the first choice of `measure_next`. Its length is how much narrower the share's
    interval would be if that value were known exactly. A real study would gain less.

    Args:
        fit: What `fit` or `load` returns.
        province: A province's name, or `national` (the default) for all of them together.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.what_to_measure(fit)
    """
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
    """Plot each chain's draws of one result or parameter, in the order that they were drawn.

    Chains that have converged overlap in one level band. A chain that drifts, or keeps apart from
    the others, has not converged.

    Args:
        fit: What `fit` or `load` returns.
        group: A category, such as `fsw`, for its share of new infections. The default, `all`,
            gives the total number of new infections.
        province: A province's name, or `national` (the default) for all of them together.
        parameter: The name of a parameter to show instead, as in `read_priors`. For `national`, a
            pooled parameter gives its national value. One that has a value in each province and is
            not pooled needs a `province`.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.chain_traces(fit, group="fsw")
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
    """Plot where each chain's draws of one result or parameter rank among all the draws.

    Each chain has a histogram. If the chains agree, every histogram stays near its dashed line.

    Args:
        fit: What `fit` or `load` returns.
        group: A category, such as `fsw`, for its share of new infections. The default, `all`,
            gives the total number of new infections.
        province: A province's name, or `national` (the default) for all of them together.
        parameter: The name of a parameter to show instead, as in `read_priors`. For `national`, a
            pooled parameter gives its national value. One that has a value in each province and is
            not pooled needs a `province`.
        ax: The Matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> ax = ipm.plots.chain_ranks(fit, parameter="stable_hazard")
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
