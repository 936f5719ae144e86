"""Each province's outline, from GeoJSON or from the zip that Naomi makes."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.errors import InputError, InputWarning, issue_warnings
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.limits import MEGABYTE, Limits, require_file, require_unpacked_size, unreadable
from ipm_bayes.files.words import listed, quoted, squeezed, tidy

_LIMITS = Limits(rows=0, file_bytes=200 * MEGABYTE, unpacked_bytes=200 * MEGABYTE)
_SAVE_AS = "Export the provinces as GeoJSON, as QGIS and mapshaper can, or give Naomi's zip."
_FARTHEST = 1e9  # beyond any map's coordinates, even in feet

Outline = list[np.ndarray]  # rings, by point and then x and y; holes are rings too


class Boundaries(NamedTuple):
    outlines: dict[str, Outline]
    others: list[Outline]  # areas of the same level that are not in the fit
    warnings: list[str]


def read_boundaries(source: str | os.PathLike[str], provinces: Sequence[str]) -> Boundaries:
    """Match by whichever property, and whichever of Naomi's levels, names the most provinces."""
    path = Path(source).expanduser()
    layers: dict[str, list[dict]] = defaultdict(list)
    for feature in _features(path):
        layers[str(feature["properties"].get("area_level"))].append(feature)
    choices = [
        (found, layer)
        for layer in layers.values()
        for by_name in _namings(layer)
        if (found := _matched(provinces, by_name))
    ]
    if not choices:
        first = next(iter(layers.values()))[0]["properties"]
        held = listed(f"{quoted(key)}: {quoted(value)}" for key, value in first.items())
        raise InputError(
            f"No area in {path} has the name of a province, such as {quoted(provinces[0])}. Its "
            f"first area has {held or 'no properties'}. Spell the provinces alike in both files."
        )
    found, layer = max(choices, key=lambda choice: (len(choice[0]), -len(choice[1])))
    used = {id(feature) for features in found.values() for feature in features}
    boundaries = Boundaries(
        {
            province: [ring for feature in features for ring in _rings(feature, path)]
            for province, features in found.items()
        },
        [_rings(feature, path) for feature in layer if id(feature) not in used],
        list(_warnings(path, provinces, found)),
    )
    issue_warnings(boundaries.warnings, InputWarning)
    return boundaries


def _warnings(path: Path, provinces: Sequence[str], found: dict[str, list[dict]]) -> Iterator[str]:
    if missing := [province for province in provinces if province not in found]:
        yield (
            f"The map leaves out {listed(map(quoted, missing))}: no area in {path.name} has that "
            "name. Spell the provinces alike in both files."
        )
    if joined := [province for province, features in found.items() if len(features) > 1]:
        yield (
            f"Several areas in {path.name} share the name {listed(map(quoted, joined))}. "
            "The map draws them as one province, so rename any that is another place."
        )


def _namings(layer: list[dict]) -> Iterator[dict[str, list[dict]]]:
    """For each property, the features by their value of it."""
    for key in dict.fromkeys(key for feature in layer for key in feature["properties"]):
        by_name = defaultdict(list)
        for feature in layer:
            name = tidy(feature["properties"].get(key))
            by_name[name].append(feature)
            if key == "area_name":  # as `read_naomi` tells namesakes apart
                by_name[f"{name} ({feature['properties'].get('area_id')})"].append(feature)
        yield by_name


def _matched(provinces: Sequence[str], by_name: dict[str, list[dict]]) -> dict[str, list[dict]]:
    """By the exact name, or else without case, accents and punctuation."""
    found = {province: by_name[province] for province in provinces if province in by_name}
    loose: dict[str, list[dict]] = defaultdict(list)
    for name, features in by_name.items():
        if name not in found and squeezed(name):
            loose[squeezed(name)] += features
    for province in provinces:
        if province not in found and squeezed(province) in loose:
            found[province] = loose.pop(squeezed(province))
    return found


def _features(path: Path) -> list[dict]:
    try:
        content = json.loads(_content(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not GeoJSON in UTF-8. {_SAVE_AS}") from error
    features = content.get("features", [content]) if isinstance(content, dict) else None
    areas = [
        {"properties": named if isinstance(named := f.get("properties"), dict) else {}, "parts": p}
        for f in (features if isinstance(features, list) else [])
        if isinstance(f, dict) and (p := list(_polygons(f.get("geometry"))))
    ]
    if not areas:
        raise InputError(f"{path} holds no GeoJSON features with polygons. {_SAVE_AS}")
    return areas


def _content(path: Path) -> bytes:
    if not first_bytes(path).startswith(b"PK"):
        require_file(path, _LIMITS)
        try:
            return path.read_bytes()
        except OSError as error:
            raise unreadable(path, error) from error
    with open_archive(path) as archive:
        found = [member for name, member in members(archive) if name.endswith(".geojson")]
        if len(found) != 1:
            raise InputError(
                f"{path} holds {len(found) or 'no'} .geojson files, and should hold one. {_SAVE_AS}"
            )
        require_unpacked_size(str(path), found, _LIMITS)
        return archive.read(found[0])


def _polygons(geometry: Any) -> Iterator[Any]:
    if not isinstance(geometry, dict):
        return
    kind, parts = geometry.get("type"), geometry.get("coordinates") or geometry.get("geometries")
    if not parts or not isinstance(parts, list):
        return
    if kind == "Polygon":
        yield parts
    elif kind == "MultiPolygon":
        yield from parts
    elif kind == "GeometryCollection":
        for part in parts:
            yield from _polygons(part)


def _rings(feature: dict, path: Path) -> Outline:
    try:
        rings = [np.array(ring, float)[:, [0, 1]] for part in feature["parts"] for ring in part]
    except (ValueError, TypeError, IndexError, OverflowError):
        rings = []
    if not rings or not all((abs(ring) < _FARTHEST).all() for ring in rings):
        area = listed(map(quoted, feature["properties"].values()), most=3)
        raise InputError(f"{path}: the area {area} has damaged coordinates. {_SAVE_AS}")
    return rings
