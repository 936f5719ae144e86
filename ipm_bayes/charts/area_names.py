"""Which areas of a boundary file are which provinces."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ipm_bayes.charts.boundary_files import Area, BoundaryFile
from ipm_bayes.files.words import is_missing, squeezed, tidy
from ipm_bayes.inputs.place_names import same_places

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
