"""Each province's outline, from the layer of a boundary file that fits the provinces best."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ipm_bayes.charts.area_names import Naming, namings
from ipm_bayes.charts.boundary_files import Outline, boundary_files, outline
from ipm_bayes.errors import InputError, InputWarning, issue_warnings
from ipm_bayes.files.paths import user_path, without_folders
from ipm_bayes.files.words import counted, listed, quoted, squeezed

_LEAST_OVERLAP = 0.5  # of the boxes round two outlines of one place; assumed


class Boundaries(NamedTuple):
    outlines: dict[str, Outline]
    others: list[Outline]  # areas of the same level that are not in the fit
    warnings: list[str]
    remarks: Sequence[str] = ()


def read_boundaries(source: str | os.PathLike[str], provinces: Sequence[str]) -> Boundaries:
    """Match by whichever file of a zip, level and property names the most provinces."""
    path, skipped = user_path(source), list[str]()
    chosen, *rivals = _best_namings(path, provinces, skipped)
    warnings = [*_warnings(chosen, provinces), *_doubts(chosen, rivals, path)]
    remarks = list(_remarks(chosen))
    if unread := without_folders(skipped, [path]):
        note = f"{counted(len(unread), 'file')} could not be used for the map. {unread[0]}"
        (remarks if chosen.sure == len(provinces) and not chosen.others else warnings).append(note)
    boundaries = Boundaries(
        {name: _outline(chosen, name, path) for name in provinces if name in chosen.found},
        [outline(area, path) for area in chosen.others],
        warnings,
        remarks,
    )
    issue_warnings(boundaries.warnings, InputWarning)
    return boundaries


def _best_namings(path: Path, provinces: Sequence[str], skipped: list[str]) -> list[Naming]:
    """Those that find the most provinces, from the best. The smaller file wins a tie."""
    best, first = list[Naming](), None
    for file in boundary_files(path, skipped):
        if first is None or first[0] == 1:  # one area alone is the whole country
            first = len(file.areas), file.areas[0].properties
        best = sorted([*best, *namings(file, provinces)], key=lambda n: n.merit, reverse=True)
        best = [naming for naming in best if naming.sure == best[0].sure]
        if best and best[0].sure == len(provinces) == len(best[0].layer.areas):
            break  # no larger file can fit better
    if not best:
        properties = first[1].items() if first else ()
        held = listed((f"{quoted(key)}: {quoted(value)}" for key, value in properties), most=12)
        raise InputError(
            f"No area in {path} has the name of a province, such as {quoted(provinces[0])}. Its "
            f"first area has {held or 'no properties'}. Check that the file has the provinces' "
            "level, and spell them alike in both files.",
            *skipped,
        )
    return best


def _outline(naming: Naming, province: str, path: Path) -> Outline:
    return [ring for area in naming.areas_of(province) for ring in outline(area, path)]


def _described(naming: Naming) -> str:
    layer = naming.layer
    which = listed(f"{key} is {quoted(value)}" for key, value in layer.selection.items())
    return (
        f"the {counted(len(layer.areas), 'area')} of {layer.file}{which and f' whose {which}'}, "
        f"named by {quoted(naming.key)}"
    )


def _pairs(naming: Naming, provinces: Sequence[str]) -> str:
    pairs = (f"{quoted(naming.found[name].name)} for {quoted(name)}" for name in provinces)
    return listed(pairs, most=60)


def _other_names(naming: Naming) -> str:
    names = (quoted(area.properties.get(naming.key)) for area in naming.others)
    return listed(dict.fromkeys(names))


def _remarks(naming: Naming) -> Iterator[str]:
    yield f"The map is drawn from {_described(naming)}."
    if respelt := [
        province
        for province, found in naming.found.items()
        if not found.is_guess and squeezed(found.name) != squeezed(province)
    ]:
        yield f"The map takes {_pairs(naming, respelt)}."
    if naming.others:
        yield f"Areas that match no province are grey: {_other_names(naming)}."


def _warnings(naming: Naming, provinces: Sequence[str]) -> Iterator[str]:
    file = naming.layer.file
    if missing := [province for province in provinces if province not in naming.found]:
        spare = f" Its spare areas are {_other_names(naming)}." if naming.others else ""
        yield (
            f"The map leaves out {listed(map(quoted, missing))}: no area in {file} has that "
            f"name.{spare} Spell the provinces alike in both files."
        )
    if guessed := [province for province, found in naming.found.items() if found.is_guess]:
        yield (
            f"The map takes {_pairs(naming, guessed)}, although a letter differs. Check that it is "
            "the same place, and spell the provinces alike in both files."
        )
    if joined := [province for province, found in naming.found.items() if found.positions[1:]]:
        yield (
            f"Several areas in {file} share the name {listed(map(quoted, joined))}. "
            "The map draws them as one province, so rename any that is another place."
        )


def _doubts(chosen: Naming, rivals: list[Naming], path: Path) -> Iterator[str]:
    """Warn if the names fit as well somewhere else, as `Northern` does in many countries."""
    for rival in rivals:
        if rival.others and not chosen.others:
            continue
        for province in chosen.found:
            if province not in rival.found:
                continue
            ours, theirs = ({*map(id, naming.areas_of(province))} for naming in (chosen, rival))
            if ours.isdisjoint(theirs) and not _same_place(
                _outline(chosen, province, path), _outline(rival, province, path)
            ):
                yield (
                    f"The provinces' names also fit {_described(rival)}, where {quoted(province)} "
                    f"is another place. The map is drawn from {_described(chosen)}. If that is "
                    "wrong, give a file that holds only the right areas."
                )
                return


def _same_place(one: Outline, other: Outline) -> bool:
    points = [np.concatenate(rings) for rings in (one, other)]
    low, high = np.array([p.min(axis=0) for p in points]), np.array([p.max(axis=0) for p in points])
    shared = (high.min(axis=0) - low.max(axis=0)).clip(0).prod()
    return bool(shared >= _LEAST_OVERLAP * (high - low).prod(axis=1).max())
