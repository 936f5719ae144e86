"""What the inputs and scenarios of a batch are called, and the folders that they get."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.inputs import Inputs

_LONGEST_FOLDER_NAME = 60


def named_sources(inputs: Any) -> dict[str, Any]:
    """Files are named after themselves, with as many of their folders as tell them apart."""
    if isinstance(inputs, Mapping):
        named = {str(name): source for name, source in inputs.items()}
    elif isinstance(inputs, pd.DataFrame | Inputs):
        named = {"inputs": inputs}
    else:
        many = isinstance(inputs, Iterable) and not isinstance(inputs, str)
        paths = list(inputs) if many else [inputs]
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError(
                "Inputs that are not files need names. Give a mapping, such as "
                "{'Malawi': table, 'Kenya': ['dhs.csv', 'naomi.csv']}."
            )
        named = dict(zip(_file_names(paths), paths, strict=True))
    if not named:
        raise InputError("No input was given. Name at least one file.")
    return named


def folder_names(names: Iterable[str], kind: str) -> dict[str, str]:
    """Names that are safe as folders, and distinct even where a disk ignores case."""
    folders: dict[str, str] = {}
    owners: dict[str, str] = {}
    for name in names:
        folder = re.sub(r"[^\w-]+", "_", name).strip("_")[-_LONGEST_FOLDER_NAME:]
        if not folder:
            raise InputError(f"The {kind} name '{name}' has no letter or digit. Rename it.")
        if (owner := owners.setdefault(folder.casefold(), name)) != name:
            raise InputError(
                f"The {kind}s '{owner}' and '{name}' would share the folder '{folder}'. Rename one."
            )
        folders[name] = folder
    return folders


def _file_names(paths: list[Any]) -> list[str]:
    parts = [_parts(path) for path in paths]
    names = []
    for path, own in zip(paths, parts, strict=True):
        for depth in range(1, len(own) + 1):
            tail = [part.casefold() for part in own[-depth:]]
            if sum([part.casefold() for part in other[-depth:]] == tail for other in parts) == 1:
                names.append("_".join(own[-depth:]))
                break
        else:
            raise InputError(
                f"{path} is given twice, or differs from another input only in its case or "
                "ending. Remove or rename one."
            )
    return names


def _parts(source: Any) -> tuple[str, ...]:
    path = Path(source).absolute()
    if sheet := re.fullmatch(r"(.+)\.xls\w?#(.+)", path.name, re.IGNORECASE):
        return (*path.parts[1:-1], f"{sheet[1]}_{sheet[2]}")
    return (*path.parts[1:-1], path.stem)
