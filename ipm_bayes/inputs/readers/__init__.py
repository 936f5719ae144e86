"""Readers that make an input table from other people's formats."""

import warnings
from collections.abc import Collection, Iterable

import pandas as pd

from ipm_bayes.errors import InputWarning, raise_faults, require_known
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import without_folders
from ipm_bayes.inputs.faults import row_faults
from ipm_bayes.inputs.table import Inputs, Row
from ipm_bayes.inputs.vocabulary import input_table

MEASURES = ("population", "prevalence", "art_coverage", "new_infections")  # of Naomi and Spectrum


def checked_table(rows: Collection[Row], year: int) -> pd.DataFrame:
    raise_faults(fault for row in rows for fault in row_faults(row))
    return input_table(row[: Row._fields.index("place")] for row in rows).assign(year=float(year))


def as_inputs(table: pd.DataFrame, messages: Messages, paths: Collection[object]) -> Inputs:
    """A reader's result. Its warnings are issued too, and point at the line that called it."""
    inputs = Inputs(
        table, *(without_folders(said, paths) for said in (messages.remarks, messages.warnings))
    )
    for warning in inputs.warnings:
        warnings.warn(warning, InputWarning, stacklevel=3)
    return inputs


def wanted_measures(measures: Iterable[str] | None) -> list[str]:
    wanted = [measures] if isinstance(measures, str) else list(measures or MEASURES)
    for measure in wanted:
        require_known("measure", measure, MEASURES)
    return [measure for measure in MEASURES if measure in wanted]
