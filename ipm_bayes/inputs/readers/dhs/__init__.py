"""DHS recode files to an input table."""

import os
from collections.abc import Mapping

from ipm_bayes.errors import InputWarning, issue_warnings, require_known
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.inputs.readers.dhs.couples import tested_couples
from ipm_bayes.inputs.readers.dhs.people import link_results, read_interviews
from ipm_bayes.inputs.readers.dhs.recodes import Variables
from ipm_bayes.inputs.readers.survey.tabulation import SAMPLE_SIZES, SampleSize, tabulate
from ipm_bayes.inputs.table import Inputs

_File = str | os.PathLike[str]


def read_dhs(
    *,
    women: _File,
    hiv: _File,
    men: _File | None = None,
    couples: _File | None = None,
    sample_size: SampleSize = "design",
    variables: Mapping[str, str] | None = None,
    source: str | None = None,
    smallest_sample: int = 1,
) -> Inputs:
    """Tabulate a DHS or AIS survey: marital status, couples, prevalence and years active.

    Files are Stata or SPSS, loose or in DHS's zips. Estimates are weighted, for tested people
    aged 15 to 49. A survey gives each province's share of the population but not its size, so
    join a Spectrum file or a table of populations to the result with `read_inputs`.

    Args:
        women: The women's recode (IR), or an AIS file that holds both sexes.
        hiv: The HIV test results (AR).
        men: The men's recode (MR). Leave it out for an AIS file.
        couples: The couples' recode (CR). Without it, partners are paired by line number.
        sample_size: `design` to allow for strata, clusters and weights, `kish` for the weights
            alone, or `raw` for the number of people.
        variables: The survey's own variable for any standard one, as in `{"mv483": "sm737"}`.
            A part of the key can be several, as in `{"v002": "sstruct+v002"}`.
        source: The name for the source column. By default, `DHS` and the survey's code.
        smallest_sample: Leave out estimates that rest on fewer people than this.

    Returns:
        The table, in which a group with nobody in it has no estimate. Its `remarks` say what
        each merge kept and lost.
    """
    require_known("sample size", sample_size, SAMPLE_SIZES)
    names, messages = Variables(variables or {}), Messages()
    men, couples = (user_path(path) if path else None for path in (men, couples))
    interviews, survey = read_interviews(user_path(women), men, names, messages)
    people = link_results(interviews, user_path(hiv), names, messages)
    pairs = tested_couples(people, couples, survey, names, messages)
    source = f"DHS {survey}".strip() if source is None else source
    table = tabulate(people, pairs, sample_size, smallest_sample, source, messages)
    warnings = without_folders(messages.warnings, (women, men, hiv, couples))
    issue_warnings(warnings, InputWarning)
    return Inputs(table, messages.remarks, warnings)
