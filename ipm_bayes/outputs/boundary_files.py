"""The areas in a GeoJSON file, in a shapefile, or in each such file of a zip."""

import codecs
import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.errors import InputError
from ipm_bayes.files.encodings import encoding_of
from ipm_bayes.files.opening import (
    MEGABYTE,
    Limits,
    first_bytes,
    members,
    open_archive,
    require_file,
    require_unpacked_size,
)
from ipm_bayes.files.words import listed, quoted

_LIMITS = Limits(rows=0, file_bytes=200 * MEGABYTE, unpacked_bytes=200 * MEGABYTE)
_SAVE_AS = "Give the provinces as GeoJSON or as a shapefile; QGIS and mapshaper can export both."
_FARTHEST = 1e9  # beyond any map's coordinates, even in feet
_SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".cpg")

Outline = list[np.ndarray]  # rings, by point and then x and y; holes are rings too


class Area(NamedTuple):
    properties: dict[str, Any]
    polygons: list[Any]  # as the file has them, unchecked


class BoundaryFile(NamedTuple):
    name: str  # without folders
    areas: list[Area]


def boundary_files(path: Path, skipped: list[str]) -> Iterator[BoundaryFile]:
    """The file, or those in it from the smallest. `skipped` gets the faults of any not read."""
    if first_bytes(path).startswith(b"PK"):
        yield from _in_archive(path, skipped)
        return
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        parts = {
            ending: _content(part)
            for ending in _SHAPEFILE_PARTS
            for part in (path.with_suffix(ending), path.with_suffix(ending.upper()))
            if part.is_file()
        }
        kind, areas = "shapes", _shapefile(parts, str(path))
    else:
        kind, areas = "GeoJSON features", _geojson(_content(path), str(path))
    if not areas:
        raise InputError(f"{path} holds no {kind} with polygons. {_SAVE_AS}")
    yield BoundaryFile(path.name, areas)


def outline(area: Area, path: Path) -> Outline:
    try:
        rings = [np.array(ring, float)[:, [0, 1]] for part in area.polygons for ring in part]
    except (ValueError, TypeError, IndexError, OverflowError):
        rings = []
    if not rings or not all((abs(ring) < _FARTHEST).all() for ring in rings):
        named = listed(map(quoted, area.properties.values()), most=3)
        raise InputError(f"{path}: the area {named} has damaged coordinates. {_SAVE_AS}")
    return rings


def _content(path: Path) -> bytes:
    require_file(path, _LIMITS)
    return first_bytes(path, -1)


def _in_archive(path: Path, skipped: list[str]) -> Iterator[BoundaryFile]:
    read, holds_areas = list[zipfile.ZipInfo](), False
    with open_archive(path) as archive:
        for name, parts in _sources(archive):
            try:
                require_unpacked_size(f"{path}, with {name}", [*read, *parts.values()], _LIMITS)
                read += parts.values()
                content = {ending: archive.read(member) for ending, member in parts.items()}
                if ".shp" in content:
                    areas = _shapefile(content, f"{path}, {name}")
                else:
                    areas = _geojson(content.popitem()[1], f"{path}, {name}")
            except InputError as error:
                skipped += error.faults
                continue
            if areas:  # downloads also hold lines, points and a .json file on their licence
                holds_areas = True
                yield BoundaryFile(f"{name} in {path.name}", areas)
    if not holds_areas:
        raise InputError(
            *skipped or [f"{path} holds no .geojson, .json or .shp file with polygons. {_SAVE_AS}"]
        )


def _sources(archive: zipfile.ZipFile) -> list[tuple[str, dict[str, zipfile.ZipInfo]]]:
    """Each source's name, and its members by their endings. The smallest source comes first."""
    member_at = {
        PurePosixPath(member.filename.replace("\\", "/").lower()): member
        for _, member in members(archive)
    }
    sources = []
    for place, member in member_at.items():
        if place.suffix in (".geojson", ".json", ".shp"):
            endings = _SHAPEFILE_PARTS if place.suffix == ".shp" else (place.suffix,)
            parts = {e: member_at[at] for e in endings if (at := place.with_suffix(e)) in member_at}
            sources.append((member.filename[-len(place.name) :], parts))
    return sorted(sources, key=lambda source: sum(part.file_size for part in source[1].values()))


def _geojson(data: bytes, name: str) -> list[Area]:
    try:
        content = json.loads(data.decode(encoding_of(data) or "utf-8", "replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not GeoJSON, a shapefile or a zip. {_SAVE_AS}") from error
    features = content.get("features", [content]) if isinstance(content, dict) else None
    return [
        Area(named if isinstance(named := feature.get("properties"), dict) else {}, polygons)
        for feature in (features if isinstance(features, list) else [])
        if isinstance(feature, dict) and (polygons := list(_polygons(feature.get("geometry"))))
    ]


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


def _shapefile(parts: dict[str, bytes], name: str) -> list[Area]:
    import shapefile

    if absent := [ending for ending in (".shp", ".dbf") if ending not in parts]:
        raise InputError(
            f"{name} is part of a shapefile whose {absent[0]} file is missing. Keep the .shp, .shx "
            "and .dbf files together, or give the zip that they came in."
        )
    files: dict[str, Any] = {e[1:]: io.BytesIO(parts[e]) for e in parts if e != ".cpg"}
    areas = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of padding and lengths that change no area
            reader = shapefile.Reader(**files, encoding=_encoding(parts), encodingErrors="replace")
            if reader.shapeType not in (shapefile.POLYGON, shapefile.POLYGONZ, shapefile.POLYGONM):
                return []
            for number, shape in enumerate(reader.iterShapes()):
                # A record that was deleted keeps its shape.
                if shape.points and (record := reader.record(number)) is not None:
                    points = np.array(shape.points)
                    rings = [points[a:b] for a, b in pairwise([*shape.parts, len(points)])]
                    areas.append(Area(record.as_dict(), [rings]))
    except Exception as error:  # the library raises many kinds on a damaged file
        raise InputError(f"{name} is a damaged shapefile. Download it again.") from error
    return areas


def _encoding(parts: dict[str, bytes]) -> str:
    """The one that the .cpg file declares, which many shapefiles lack."""
    declared = parts.get(".cpg", b"")[:40].decode("ascii", "ignore").strip().removeprefix("ANSI ")
    with suppress(ValueError, LookupError):
        return codecs.lookup(declared).name
    table = parts[".dbf"]
    return encoding_of(table[int.from_bytes(table[8:10], "little") : -1]) or "utf-8"
