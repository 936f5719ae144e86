"""Each province's outline, from the layer of a boundary file that fits the provinces best."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ipm_bayes.errors import InputError, InputWarning, issue_warnings
from ipm_bayes.files.opening import user_path, without_folders
from ipm_bayes.files.words import counted, is_missing, listed, quoted, squeezed, tidy
from ipm_bayes.inputs.provinces import same_places
from ipm_bayes.outputs.boundary_files import Area, BoundaryFile, Outline, boundary_files, outline

# Areas that differ in these lie over each other: levels in Naomi (whose shapefile shortens the
# name), geoBoundaries and DHS, and DHS's surveys.
_LAYER_KEYS = ("arealevel", "arelvl", "shapetype", "levelrnk", "svyyear", "svyid")
# Areas that differ in these may belong on one map, or may not: countries, and others' levels.
_PART_KEYS = ("shapegroup", "gid0", "adm0pcode", "adm0a3", "dhscc", "level", "adminlevel")
_RUN_TOGETHER = re.compile("(?<=[a-zà-ÿ])(?=[A-ZÁÉ])")  # GADM writes `MaputoCity`
_LONGEST_NAME = 100

_ByName = dict[str, list[int]]  # the positions of a layer's areas


class Layer(NamedTuple):
    """Areas that make one map."""

    file: str
    selection: dict[str, str]  # the properties that pick them from the file
    areas: list[Area]


class Found(NamedTuple):
    name: str  # as the file has it
    positions: list[int]
    is_guess: bool = False


class Naming(NamedTuple):
    """A way to find provinces among a layer's areas."""

    layer: Layer
    key: str
    found: dict[str, Found]  # by province

    @property
    def sure(self) -> int:
        return sum(not found.is_guess for found in self.found.values())

    @property
    def others(self) -> list[Area]:
        used = _used(self.found)
        return [area for at, area in enumerate(self.layer.areas) if at not in used]

    @property
    def merit(self) -> tuple[int, ...]:
        """The most provinces, then the fewest areas, then the most names that are spelt alike."""
        alike = sum(province == found.name for province, found in self.found.items())
        return self.sure, len(self.found), -len(self.layer.areas), alike

    def areas_of(self, province: str) -> list[Area]:
        return [self.layer.areas[at] for at in self.found[province].positions]


def namings(file: BoundaryFile, provinces: Sequence[str]) -> Iterator[Naming]:
    """One for each layer and each property that surely names a province."""
    for whole in _split(Layer(file.name, {}, file.areas), _LAYER_KEYS):
        parts = _split(whole, _PART_KEYS)
        for layer in [whole, *parts] if len(parts) > 1 else [whole]:
            keys = dict.fromkeys(key for area in layer.areas for key in area.properties)
            names = {key: _by_name(layer.areas, key) for key in keys}
            for key, by_name in names.items():
                if (naming := Naming(layer, key, _matched(provinces, by_name))).sure:
                    yield _with_other_names(naming, provinces, names)


def _split(layer: Layer, by: Sequence[str]) -> list[Layer]:
    """From the last value to the first, so that the latest of several surveys wins a tie."""
    keys = [
        key
        for key in dict.fromkeys(key for area in layer.areas for key in area.properties)
        if squeezed(key) in by and len({tidy(a.properties.get(key)) for a in layer.areas}) > 1
    ]
    groups = defaultdict(list)
    for area in layer.areas:
        groups[tuple(tidy(area.properties.get(key)) for key in keys)].append(area)
    return [
        Layer(layer.file, layer.selection | dict(zip(keys, values, strict=True)), groups[values])
        for values in sorted(groups, reverse=True)
    ]


def _by_name(areas: list[Area], key: str) -> _ByName:
    by_name = defaultdict(list)
    for at, area in enumerate(areas):
        name = tidy(area.properties.get(key))
        by_name[name].append(at)
        if key == "area_name":  # as `read_naomi` tells namesakes apart
            by_name[f"{name} ({area.properties.get('area_id')})"].append(at)
    return dict(by_name)


def _matched(provinces: Sequence[str], by_name: _ByName) -> dict[str, Found]:
    """By the exact name, then without case, accents and punctuation, and then more loosely."""
    found = {name: Found(name, by_name[name]) for name in provinces if name in by_name}
    spellings = defaultdict(list)
    for name in by_name:
        if name not in found and squeezed(name):
            spellings[squeezed(name)].append(name)
    for province in provinces:
        if province not in found and (names := spellings.pop(squeezed(province), None)):
            found[province] = Found(names[0], [at for name in names for at in by_name[name]])
    return found | _loosely([name for name in provinces if name not in found], by_name, found)


def _loosely(provinces: list[str], by_name: _ByName, found: dict[str, Found]) -> dict[str, Found]:
    """Matches among the areas that no province has yet."""
    used = _used(found)
    free = {
        _RUN_TOGETHER.sub(" ", name): name
        for name, positions in (by_name.items() if provinces else ())
        if len(name) <= _LONGEST_NAME and _is_a_name(name) and used.isdisjoint(positions)
    }
    matches = {}
    for province, match in same_places(provinces, free).items() if free else ():
        name = free[match.name]
        if used.isdisjoint(by_name[name]):
            matches[province] = Found(name, by_name[name], match.is_guess)
            used.update(by_name[name])
    return matches


def _with_other_names(
    naming: Naming, provinces: Sequence[str], names: dict[str, _ByName]
) -> Naming:
    """Look for the remaining provinces in other languages, and in lists such as GADM's `a|b`."""
    if len(naming.found) == naming.sure == len(provinces):
        return naming
    found = {province: match for province, match in naming.found.items() if not match.is_guess}
    # A property that several areas share may name a larger place than the other property does.
    own = [key for key, by_name in names.items() if _names_each_once(by_name)]
    for key in own if naming.key in own else ():
        variants: _ByName = defaultdict(list)
        for name, positions in names[key].items():
            for variant in name.split("|"):
                variants[variant.strip()] += positions
        more = _loosely([name for name in provinces if name not in found], variants, found)
        found |= {
            province: match
            for province, match in more.items()
            if not match.is_guess and len(match.positions) == 1
        }
    used = _used(found)
    guesses = {p: guess for p, guess in naming.found.items() if used.isdisjoint(guess.positions)}
    return naming._replace(found=guesses | found)


def _names_each_once(by_name: _ByName) -> bool:
    return all(len(positions) == 1 for name, positions in by_name.items() if _is_a_name(name))


def _is_a_name(text: str) -> bool:
    return not is_missing(text) and any(letter.isalpha() for letter in text)


def _used(found: dict[str, Found]) -> set[int]:
    return {at for match in found.values() for at in match.positions}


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
