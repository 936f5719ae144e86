"""From projections to provinces: what each is called, and which are added together."""

from collections.abc import Iterator, Mapping

import numpy as np

from ipm_bayes.errors import InputError, raise_faults, suggest
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted, squeezed, tidy
from ipm_bayes.groups import NATIONAL, SEXES
from ipm_bayes.inputs.readers.spectrum.projections import Projection
from ipm_bayes.inputs.vocabulary import means_national

_SAME_SIZE = 0.05  # how far a national file's population can be from its regions'


def projections_by_province(
    projections: list[Projection],
    year: int,
    rename: Mapping[str, str],
    province: str | None,
    messages: Messages,
) -> dict[str, list[Projection]]:
    """The projections that add up to each province, checked in that year."""
    new_name = _new_names(projections, rename)
    if len(projections) > 1:
        # A file that is renamed by its own name is a region, whatever it says of itself.
        claimed = new_name.keys() - {squeezed(each.region) for each in projections}
        unclaimed = [each for each in projections if squeezed(each.stem) not in claimed]
        if whole := _national_file(projections, unclaimed, year):
            messages.remarks.append(f"{whole.name} is the regions' total, and is left out.")
            projections = [each for each in projections if each is not whole]
        raise_faults(_set_faults(projections, unclaimed))
    raise_faults(filter(None, (_count_fault(each, year) for each in projections)))

    parts: dict[str, list[Projection]] = {}
    for each in projections:
        name = new_name.get(squeezed(each.stem)) or new_name.get(squeezed(each.region))
        name = tidy(province) or name or each.area
        if not name and not each.country:
            messages.warnings.append(
                f"The .PJN file of {each.name} names no country or region, so it may be damaged. "
                f"It is taken to be national. Say which it is with --province {NATIONAL} or "
                "--province NAME."
            )
        parts.setdefault(NATIONAL if not name or means_national(name) else name, []).append(each)
    if NATIONAL in parts and len(parts) > 1:
        raise InputError(
            f"One region cannot be called '{NATIONAL}'. To add them all together, give "
            f"--province {NATIONAL}."
        )
    for name, group in parts.items():
        if len(group) > 1:
            added = listed(quoted(each.region or each.stem) for each in group)
            messages.remarks.append(f"Added {added} together as {quoted(name)}.")
    messages.remarks += [
        f"{each.name} gives its region a code but no name, so it is called {quoted(each.stem)}."
        for each in projections
        if not each.region and each.area in parts
    ]
    return parts


def _new_names(projections: list[Projection], rename: Mapping[str, str]) -> dict[str, str]:
    known = [name for each in projections for name in (each.region, each.stem) if squeezed(name)]
    new_name = {}
    for old, new in rename.items():
        key = squeezed(str(old).lower().removesuffix(".pjnz"))
        if key not in map(squeezed, known):
            raise InputError(f"There is no region {quoted(old)} to rename. {suggest(old, known)}")
        if not tidy(new):
            raise InputError(f"The new name of {quoted(old)} is empty. Write it as OLD=NEW.")
        new_name[key] = tidy(new)
    return new_name


def _names_no_region(projection: Projection) -> bool:
    return not projection.area or means_national(projection.area)


def _national_file(
    projections: list[Projection], unclaimed: list[Projection], year: int
) -> Projection | None:
    """The file of the whole country, if it lies among its regions."""
    unnamed = list(filter(_names_no_region, unclaimed))
    if len(unnamed) != 1:
        return None
    people = unnamed[0].in_year(year)[0].sum()
    in_regions = sum(each.in_year(year)[0].sum() for each in projections) - people
    return unnamed[0] if abs(in_regions - people) <= _SAME_SIZE * people else None


def _set_faults(projections: list[Projection], unclaimed: list[Projection]) -> Iterator[str]:
    first: dict[str, Projection] = {}
    doubtful = {each.name for each in unclaimed}
    for each in projections:
        cure = f'or name its region with --rename "{each.stem}=NAME".'
        if each.country != projections[0].country:
            yield (
                f"{each.name} and {projections[0].name} are for different countries. "
                "Keep one country's files together."
            )
        elif each.name not in doubtful:
            continue
        elif _names_no_region(each):
            yield (
                f"{each.name} names no region, and is not the total of the other files. "
                f"If it is national, read it by itself; {cure}"
            )
        else:
            marks = [squeezed(each.area), *([] if each.region else [f"#{each.region_code}"])]
            twins = [first.setdefault(mark, each) for mark in marks]
            if twin := next((other for other in twins if other is not each), None):
                yield f"{each.name} is for {quoted(twin.area)}, as is {twin.name}. Keep one, {cure}"


def _count_fault(projection: Projection, year: int) -> str:
    counts, name = projection.in_year(year), projection.name
    cure = "Run the projection in Spectrum and save it again."
    if np.isnan(counts).any():
        return f"{name} has cells for {year} that are empty or are no number of people. {cure}"
    for sex, (people, with_hiv, on_art, infections) in zip(SEXES, counts.T, strict=True):
        if with_hiv == 0 or infections == 0:
            return (
                f"{name} has no HIV or no new infections in {sex} in {year}. Choose a later year, "
                "or run the projection in Spectrum and save it again."
            )
        if not (0 < with_hiv < people and 0 < infections < people and on_art >= 0):
            return (
                f"{name} has impossible figures for {year}: {people:,.0f} {sex}, {with_hiv:,.0f} "
                f"with HIV, {on_art:,.0f} on ART and {infections:,.0f} new infections. {cure}"
            )
    return ""
