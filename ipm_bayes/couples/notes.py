"""What a run has to tell its user, gathered so that the result can carry it."""

import warnings
from collections.abc import Iterable

from ipm_bayes.files.tables import Table


class Notes:
    def __init__(self) -> None:
        self.remarks: list[str] = []
        self.warnings: list[str] = []

    def add_table(self, table: Table) -> None:
        """Keep the reader's remarks. It has already warned of its doubts."""
        self.remarks += table.remarks
        self.warnings += table.warnings

    def warn(self, doubts: Iterable[str], category: type[Warning]) -> None:
        for doubt in doubts:
            self.warnings.append(doubt)
            warnings.warn(doubt, category, stacklevel=2)
