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
    """Make an input table from the records of a DHS or an AIDS Indicator Survey (AIS).

    The table has weighted estimates of marital status, couples' HIV status, prevalence and years
    of sexual activity, among tested people aged 15 to 49. A survey gives no population sizes, so
    use `read_inputs` to add a Spectrum file or a table of populations.

    The files can be Stata or SPSS files, loose or in the zips that they came in.

    Args:
        women: The women's file (IR), or an AIS file that holds both sexes.
        hiv: The file of HIV test results (AR).
        men: The men's file (MR). Leave it out if `women` holds both sexes.
        couples: The couples' file (CR). By default, a woman and a man are paired if each names
            the other's line in the household.
        sample_size: How each row's `n` is found. `design`, the default, allows for strata,
            clusters and weights. `kish` allows for the weights alone, and `raw` is the number
            of people. The estimates are the same with all three.
        variables: The survey's own variable for any standard one, as in `{"mv483": "sm737"}`.
            It must use the standard codes. Several can identify a household together, as in
            `{"v002": "sstruct+v002"}`.
        source: The survey's name in the table. By default, it is `DHS` and the survey's code.
        smallest_sample: Leave out estimates that rest on fewer people than this. The default, 1,
            keeps them all. Use 25 for a table that you will share.

    Returns:
        The table, as `Inputs`. A group with nobody in it has a prevalence row with no estimate.
        The `remarks` say how many records were kept and lost in joining the files.

    Warns:
        InputWarning: If the records look wrong or incomplete. For example, over a fifth of the
            test results match no interview, or over a tenth of one sex have no answer on marital
            status, last sex or circumcision.

    Example:
        >>> survey = ipm.read_dhs(women="XXIR71FL.DTA", men="XXMR71FL.DTA", hiv="XXAR71FL.DTA")
        >>> inputs = ipm.read_inputs(survey, ipm.read_spectrum("country.PJNZ", 2021))
        >>> inputs.provinces
        ('North', 'South')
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
