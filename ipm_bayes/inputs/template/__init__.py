"""An Excel workbook to fill in."""

import os
from collections.abc import Iterable

from ipm_bayes.errors import InputError
from ipm_bayes.files.paths import user_path
from ipm_bayes.files.words import is_missing, quoted, tidy
from ipm_bayes.files.writing import atomic_file
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.provinces import MOST_PROVINCES
from ipm_bayes.inputs.template.guide import write_guide
from ipm_bayes.inputs.template.long_sheet import write_lists, write_rows
from ipm_bayes.inputs.template.source_sheets import write_source_sheets
from ipm_bayes.inputs.vocabulary import means_national


def write_template(
    provinces: Iterable[str], path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write an Excel workbook to fill in and then give to `read_inputs`.

    It has a sheet each for a census, a survey report and a fact sheet, laid out as those are
    printed. It also has a sheet of rows for anything else, and a guide.

    Args:
        provinces: The names of 1 to 2,000 provinces.
        path: The file to write, whose name must end in `.xlsx`.
        overwrite: Whether to replace an existing file, and lose whatever was typed into it.
            By default, an existing file is an error.

    Example:
        >>> ipm.write_template(["North", "South"], "inputs.xlsx")
    """
    from openpyxl import Workbook

    path = user_path(path)
    names = _province_names([provinces] if isinstance(provinces, str) else provinces)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} would be an Excel workbook. End its name in .xlsx.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists, and may hold your work. Choose another name.")
    book = Workbook()
    write_rows(book.active, names)
    write_guide(book.create_sheet("guide"))
    write_source_sheets(book, names)
    write_lists(book.create_sheet("lists"), book["inputs"], names)
    with atomic_file(path) as draft:
        book.save(draft)


def _province_names(provinces: Iterable[str]) -> list[str]:
    names: dict[str, str] = {}
    for name in map(tidy, provinces):
        if (is_missing(name) and name not in ("NA", "ND")) or not name.isprintable():
            raise InputError(f"{name!r} cannot name a province. Give each a name in plain text.")
        if name.casefold() in names:
            raise InputError(f"The province {quoted(name)} is listed twice. Remove one.")
        if not means_national(name):
            names[name.casefold()] = name
    if not 0 < len(names) <= MOST_PROVINCES:
        raise InputError(f"Name from 1 to {MOST_PROVINCES:,} provinces, besides '{NATIONAL}'.")
    return list(names.values())
