"""The figures that `ipm-bayes couples --plots` writes."""

from pathlib import Path

import pandas as pd

from ipm_bayes.charts.figure_files import saved_panels
from ipm_bayes.couples.equations import SOURCES
from ipm_bayes.couples.plots import external_share, six_sources
from ipm_bayes.couples.plots.checks import sources_beside_ipm
from ipm_bayes.couples.plots.drawing import country_height
from ipm_bayes.couples.result import CouplesResult, SourcesResult
from ipm_bayes.couples.sensitivity import COVERAGES
from ipm_bayes.groups import NATIONAL


def save_figures(result: CouplesResult, folder: Path) -> None:
    tall = country_height(result)
    if not isinstance(result, SourcesResult):
        with saved_panels(folder / "external.png", 7, tall) as (ax,):
            external_share.external_share_by_country(result, ax=ax)
        with saved_panels(folder / "external_curves.png", 7, 4.5) as (ax,):
            external_share.external_share_curves(result, ax=ax)
        return
    with saved_panels(folder / "sources.png", 9, tall + 0.6) as (ax,):
        six_sources.sources_by_country(result, ax=ax)
    with saved_panels(folder / "sources_average.png", 8, 4.5) as (ax,):
        six_sources.sources_average(result, ax=ax)
    with saved_panels(folder / "sources_intervals.png", 17, 2 * tall, 2, 3) as panels:
        for source, ax in zip(SOURCES, panels, strict=True):
            six_sources.source_intervals(result, source, ax=ax)
    with saved_panels(folder / "sources_prevalence.png", 14, 8, 2, 3) as panels:
        for source, ax in zip(SOURCES, panels, strict=True):
            six_sources.source_against_prevalence(result, source, ax=ax)
    country = "Kenya" if "Kenya" in result.countries else result.countries[0]  # as in the paper
    with saved_panels(folder / "sources_sensitivity.png", 8, 13, len(COVERAGES)) as panels:
        for name, ax in zip(COVERAGES, panels, strict=True):
            six_sources.sources_sensitivity(result, country, name, ax=ax)


def save_comparison(comparison: pd.DataFrame, path: Path) -> None:
    with saved_panels(path, 8, 4) as (ax,):
        sources_beside_ipm(comparison, NATIONAL, ax=ax)
