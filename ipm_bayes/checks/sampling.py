"""Findings on the sampling, each with its likeliest cause."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ipm_bayes.files.words import listed
from ipm_bayes.results.findings import FAULT, WARNING, Finding
from ipm_bayes.results.fit import Fit, groups_in
from ipm_bayes.results.verdict import MOST_PARAMETER_R_HAT, has_converged, judge
from ipm_bayes.sampling.settings import DEFAULT_ITERATIONS

_APART = 1.2  # an assumed R-hat, above which chains have settled in different places


def sampling_findings(fit: Fit, is_table_in_doubt: bool) -> Iterator[Finding]:
    diagnostics = fit.diagnostics()
    converged, evidence = judge(diagnostics)
    if not converged:
        is_result = diagnostics["kind"] == "result"
        is_stuck = diagnostics["r_hat"] > MOST_PARAMETER_R_HAT
        poor = diagnostics[(is_result & ~has_converged(diagnostics)) | is_stuck]
        names = (
            f"{row.province}: {row.quantity}{f' of {row.group}' if row.group else ''}"
            for row in poor.sort_values("r_hat", ascending=False).itertuples()
        )
        advice = f"Do not use these results. {_cure(fit, is_table_in_doubt)}"
        yield Finding(FAULT, "convergence", listed(names, 3) or "every result", evidence, advice)

    stats = groups_in(fit).get("sample_stats", xr.Dataset())
    if diverged := int(np.sum(stats.get("diverging", 0))):
        cure = "Raise target_accept." if fit.added_terms else "Compare with the metropolis sampler."
        cause = f"NUTS diverged in {diverged} draws."
        yield Finding(WARNING, "convergence", "every result", cause, cure)


def _cure(fit: Fit, is_table_in_doubt: bool) -> str:
    settings = fit.settings
    if settings.chains < 2:
        return "Use three chains."
    usual = DEFAULT_ITERATIONS.get(settings.sampler, 0)  # a user's own sampler has none
    is_short = settings.iterations < usual
    if is_table_in_doubt:
        return (
            "The likely cause is in the inputs, and more iterations would not mend it. Put right "
            "what the other findings name, and fit again"
            + (f" with the default of {usual:,} iterations." if is_short else ".")
        )
    if is_short:
        return f"This run was short. Run the default of {usual:,} iterations."
    if settings.sampler == "published":
        return "The published sampler moves slowly. Use the default sampler."
    if fit.diagnostics()["r_hat"].max() > _APART:
        return (
            "The chains settled on different answers. Look for rows that are hard to meet "
            "together, and for any prior that you made very wide. If there are none, run more "
            "iterations, or another sampler."
        )
    return "No fault was found in the inputs. Run three times as many iterations."
