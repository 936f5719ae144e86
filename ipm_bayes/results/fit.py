"""A finished fit."""

from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ipm_bayes._compat import container, groups_of
from ipm_bayes._notebook import display_html
from ipm_bayes.errors import InputError, issue_warnings
from ipm_bayes.files.words import listed
from ipm_bayes.groups import STRATA
from ipm_bayes.inputs import Inputs
from ipm_bayes.model.forms import Form, form_named
from ipm_bayes.model.problem import Problem
from ipm_bayes.results import storage
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.summary import select
from ipm_bayes.results.verdict import judge
from ipm_bayes.results.wording import shares_by_province
from ipm_bayes.sampling.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Posterior draws, with all that produced them. Make one with `fit`, `load` or `from_pymc`.

    Attributes:
        idata: ArviZ's container. Its posterior holds every parameter, and `new_infections` by
            chain, draw, province and group.
        inputs: The input table.
        priors: The priors, by parameter.
        settings: The equations, sampler, seed, chains, iterations, burn_in, thin and pooling.
        warnings: Reasons not to trust the results, as sentences.
        versions: Of this package and its libraries, when the fit was made.
        added_terms: The names of any terms that were added to the model given to `from_pymc`.
    """

    idata: Any
    inputs: Inputs
    priors: pd.DataFrame
    settings: Settings
    warnings: tuple[str, ...]
    versions: dict[str, str]
    _diagnostics: pd.DataFrame
    added_terms: tuple[str, ...] = ()
    # `dataclasses.replace` drops what is known, so it cannot go stale.
    _known_draws: InitVar[Draws | None] = None
    _known_summary: InitVar[pd.DataFrame | None] = None
    _own_form: Form | None = None  # without one, today's form of the name in `settings`

    def __post_init__(self, known_draws: Draws | None, known_summary: pd.DataFrame | None) -> None:
        if known_draws is not None:
            vars(self).update(_draws=known_draws, _own_form=known_draws.problem.form)
        if known_summary is not None:
            vars(self)["_summary"] = known_summary

    def summary(self, level: str | None = None, quantity: str | None = None) -> pd.DataFrame:
        """Who acquires this year's infections: means, medians and equal-tailed 95% intervals.

        Args:
            level: Keep only `group`, `category`, `sex` or `all`.
            quantity: Keep only `new_infections`, `share` (of the province's infections),
                `population`, `population_share`, `prevalence` or `incidence` (per person-year).
        """
        return select(self._summary, level=level, quantity=quantity)

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, bulk and tail ESS of the results and parameters, and acceptance by parameter."""
        return self._diagnostics.copy()

    @property
    def converged(self) -> bool:
        """Whether the diagnostics meet the limits that `verdict` states."""
        return judge(self._diagnostics)[0]

    @property
    def verdict(self) -> str:
        """A sentence on convergence, with its evidence."""
        return judge(self._diagnostics)[1]

    def model(self) -> Any:
        """The PyMC model, for use with `idata` in `pm.sample_posterior_predictive` and the like."""
        from ipm_bayes.model.pymc_model import model_of

        if self.added_terms:
            issue_warnings(
                [f"This model lacks the terms that were added: {listed(self.added_terms)}."]
            )
        return model_of(self._draws.problem)

    def save(self, path: str | Path) -> None:
        """Write everything to one netCDF file, whole or not at all."""
        storage.write(self, self._form, Path(path))

    @property
    def _form(self) -> Form:
        return self._own_form or form_named(self.settings.equations)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self._draws.acquired

    @cached_property
    def _draws(self) -> Draws:
        problem = Problem.of(self.inputs, self._form, self.priors, self.settings.pooling)
        space = problem.space
        strata = self._form.strata(space.values(space.named(space.start)))
        if strata.keys() != {stratum.name for stratum in STRATA}:
            raise InputError(
                "This fit has other groups than this release, so only its summary, diagnostics "
                "and draws can be read. Fit its inputs again, or use the release that made it, "
                f"ipm_bayes {self.versions['ipm_bayes']}."
            )
        return Draws.of(problem, groups_of(self.idata)["posterior"])

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return (
            f"<Fit: {len(self.inputs.provinces)} provinces, {self.settings.equations} equations, "
            f"{self.settings.chains} x {self.settings.draws} draws, {state}>"
        )

    def _repr_html_(self) -> str:
        return display_html(
            "Share of new infections",
            f", % (95% interval), under the {self.settings.equations} equations",
            shares_by_province(self._summary).T.to_html(max_rows=12),
            dict.fromkeys((self.verdict, *self.warnings)),
        )


def load(path: str | Path) -> Fit:
    """Read a fit that `Fit.save` or `ipm-bayes fit` wrote, in this release or an earlier one.

    The warnings that it was saved with are issued again as `FitWarning`s.
    """
    fit = load_quietly(path)
    issue_warnings(fit.warnings)
    return fit


def load_quietly(path: str | Path) -> Fit:
    """As `load`, with the warnings only recorded."""
    return Fit(**storage.read(Path(path)))


def draws_of(fit: Fit) -> Draws:
    """How the rest of the package reaches a fit's model and draws."""
    require_fit(fit)
    return Draws.of(fit._draws.problem, groups_of(fit.idata)["posterior"])


def with_group(fit: Fit, name: str, group: xr.Dataset) -> Fit:
    """A fit with the same draws, and one more group in its `idata`."""
    idata = container(groups_of(fit.idata) | {name: group})
    summary = vars(fit).get("_summary")  # if it has been read or worked out
    return replace(fit, idata=idata, _known_draws=fit._draws, _known_summary=summary)


def require_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"A fit is needed, not a {type(fit).__name__}. Give what `fit` or `load` returns."
        )
