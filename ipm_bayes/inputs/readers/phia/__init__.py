"""The files of a Population-based HIV Impact Assessment (PHIA) to an input table."""

import os
from collections.abc import Mapping
from typing import Literal

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, require_known
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.inputs.readers.phia.circumcision import circumcised
from ipm_bayes.inputs.readers.phia.linking import link, province_file
from ipm_bayes.inputs.readers.phia.people import account, classify, tested_couples
from ipm_bayes.inputs.readers.phia.provinces import Names, name_provinces
from ipm_bayes.inputs.readers.phia.variables import FILES, own_names, read_file
from ipm_bayes.inputs.readers.survey.records import zip_holds
from ipm_bayes.inputs.readers.survey.tabulation import SAMPLE_SIZES, SampleSize, tabulate
from ipm_bayes.inputs.table import Inputs

_File = str | os.PathLike[str]
_OPTIONAL = ("household", "roster")


def read_phia(
    *,
    interview: _File,
    blood: _File,
    household: _File | None = None,
    roster: _File | None = None,
    province_names: Names | None = None,
    round: Literal[1, 2] | None = None,
    sample_size: SampleSize = "design",
    variables: Mapping[str, str] | None = None,
    source: str | None = None,
    smallest_sample: int = 1,
) -> Inputs:
    """Tabulate a PHIA survey: marital status, couples, prevalence, years active and ART coverage.

    Files are Stata or CSV, loose or in PHIA's zips. Estimates are weighted, for people aged 15 to
    49. The table gives each province's share of the population but not its size, so join a Spectrum
    file or a table of populations to it with `read_inputs`.

    Args:
        interview: The adult interview file (`adultind`).
        blood: The adult biomarker file (`adultbio`).
        household: The household file (`hh`), for a survey that keeps the province there.
        roster: The roster, for a survey that keeps the links between partners there. This and the
            household file are found unaided if they are in the interview file's zip.
        province_names: A name for each code, as in `{1: "North", 2: "South"}`, or a table with
            the columns code and name. By default, the labels in a Stata file.
        round: 1 if `mcstatus` 2 means not circumcised, or 2 if it means partly circumcised. By
            default it is told from the file, and a remark says how. A file with `mcdetail`
            does not need it.
        sample_size: `design` to allow for strata, clusters and weights, `kish` for the weights
            alone, or `raw` for the number of people.
        variables: The survey's own variable for any standard one, as in `{"province": "zone"}`.
        source: The name for the source column. By default, the survey's name in its files' names.
        smallest_sample: Leave out estimates that rest on fewer people than this.

    Returns:
        The table, in which a group with nobody in it has no estimate. Its `remarks` say what
        each merge kept and lost.
    """
    require_known("sample size", sample_size, SAMPLE_SIZES)
    if round not in (None, 1, 2):
        raise InputError(f"round is {round!r}. Give 1 or 2.")
    overrides, messages = own_names(variables or {}), Messages()
    paths = {"interview": interview, "blood": blood, "household": household, "roster": roster}
    files = {}
    for kind, given in paths.items():
        path = user_path(given or interview)
        # The survey's zip need not hold the optional files, even if it is given for them.
        is_sought = kind in _OPTIONAL and path.resolve() == user_path(interview).resolve()
        if not is_sought or zip_holds(path, FILES[kind][0]):
            files[kind] = read_file(path, kind, overrides, messages)
        elif given:
            messages.remarks.append(f"{path} holds no {kind} file, so none was used.")
    records, name = link(files, overrides, messages), files["interview"].name
    people = classify(records, overrides, name, messages)

    with_provinces = province_file(files)
    others = {area for file in files.values() for area in file.areas if "province" not in overrides}
    others.discard(with_provinces.own_names["province"].lower())
    people["province"] = name_provinces(
        records["province"], with_provinces, sorted(others), province_names, messages
    )
    account(people, name, messages)
    use_detail = "mcdetail" in overrides or "mcstatus" not in overrides
    people["circumcised"] = circumcised(
        records[people["sex"] == "men"], files["interview"], round, use_detail, messages
    )
    couples = tested_couples(people, "roster" in files, messages)

    source = (files["interview"].survey or "PHIA") if source is None else source
    table = tabulate(people, couples, sample_size, smallest_sample, source, messages)
    warnings = without_folders(messages.warnings, paths.values())
    issue_warnings(warnings, InputWarning)
    return Inputs(table, without_folders(messages.remarks, paths.values()), warnings)
