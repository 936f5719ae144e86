"""What each column of a table is for: figures, their bounds and sample sizes, or labels."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

from ipm_bayes._packaged import data_path
from ipm_bayes.files.figures import Figure, figure
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.words import is_missing, squeezed, tidy
from ipm_bayes.inputs.parsing.phrases import Phrase, phrase
from ipm_bayes.inputs.parsing.quantities import measure_in, role_of

# Figures that say how sure an estimate is
COMPANIONS = ("n", "people", "weighted", "lower", "upper", "bounds", "sd", "se")
_CELLS_TO_JUDGE_BY = 500
_SUBJECT = ("measure", "sex", "group", "name", "status")
# For a heading that names several topics, as `Province code` does
_USE_OF_TOPIC = {
    "note": "",
    "age": "label",
    "year": "year",
    "marital": "label",
    "residence": "label",
    "province": "province",
    "country": "country",
    "unit": "unit",
    "source": "source",
    "characteristic": "characteristic",
    "label": "label",
}


@dataclass(eq=False)
class Use:
    """One column. Its `kind` is `estimate`, one of COMPANIONS, a kind of label, or empty."""

    at: int
    headings: tuple[Phrase, ...]  # the lowest first
    kind: str = ""
    cells: list[object] = field(default_factory=list)  # some of those that are filled
    companions: dict[str, "Use"] = field(default_factory=dict)

    @property
    def heading(self) -> str:
        return " / ".join(words.text for words in reversed(self.headings))

    def has(self, *kinds: str) -> bool:
        return any(words.has(*kinds) for words in self.headings)

    @property
    def figures(self) -> list[Figure]:
        return [found for cell in self.cells if (found := figure(cell)) and any(found.numbers())]

    @property
    def holds_figures(self) -> bool:
        return 2 * sum(figure(cell) is not None for cell in self.cells) > len(self.cells)

    @property
    def holds_ranges(self) -> bool:
        return 2 * sum(found.is_range for found in self.figures) > len(self.figures)

    @property
    def labels(self) -> list[Phrase]:
        return [
            phrase(text) for text in dict.fromkeys(map(tidy, self.cells)) if not is_missing(text)
        ]


@dataclass
class Layout:
    uses: list[Use]
    is_ours: bool = False  # the long table, with a measure, a group and an estimate on each row
    export: str = ""
    unit: str = ""  # an export's, where a row names none

    def of_kind(self, *kinds: str) -> list[Use]:
        return [use for use in self.uses if use.kind in kinds]

    @property
    def unattached(self) -> list[Use]:
        attached = {other for use in self.uses for other in use.companions.values()}
        return [use for use in self.of_kind(*COMPANIONS) if use not in attached]


def layout_of(grid: Grid) -> Layout:
    width = max(map(len, (*grid.headings, *(cells for _, cells in grid.rows))), default=0)
    uses = [
        Use(at, tuple(map(phrase, texts)), cells=_some_cells(grid, at))
        for at, texts in enumerate(_headings_by_column(grid.headings, width))
    ]
    uses = [use for use in uses if use.cells or use.headings]
    if grid.header:
        layout = _our_layout(uses, grid.header.positions)
    else:
        layout = _export_layout(uses) or Layout(uses)
        if not layout.export:
            _judge(uses, uses)
            _choose_places(layout)
    _attach_companions(layout)
    return layout


def _some_cells(grid: Grid, at: int) -> list[object]:
    cells = (row[at] for _, row in grid.rows if at < len(row) and row[at] is not None)
    return list(islice((cell for cell in cells if cell != "" and tidy(cell)), _CELLS_TO_JUDGE_BY))


def _headings_by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    for level in reversed(range(len(padded) - 1)):
        padded[level] = _spread(padded[level], padded[level + 1])
    return [[row[at] for row in reversed(padded) if row[at]] for at in range(width)]


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """A heading that is written once stands over several of the headings below it."""
    starts = [at for at, text in enumerate(upper) if text and lower[at] and at > 0]
    if not starts:
        return upper
    # Where the lower headings repeat, each repeat is one span, wherever its heading is put.
    first = next(
        at
        for at in range(1, starts[0] + 1)
        if at == starts[0] or lower[at] in lower[at + 1 :] and lower[at]
    )
    repeats = [at for at in range(first, len(lower)) if lower[at] == lower[first]]
    spread = list(upper)
    if len(repeats) > 1:
        known = set(lower[repeats[0] : repeats[-1]])
        end = next(
            (at for at in range(repeats[-1], len(lower)) if lower[at] not in known), len(lower)
        )
        spans = list(zip(repeats, [*repeats[1:], end], strict=True))
        texts = [[text for text in upper[start:stop] if text] for start, stop in spans]
        if all(len(found) == 1 for found in texts):
            for (start, stop), (text,) in zip(spans, texts, strict=True):
                spread[start:stop] = [text] * (stop - start)
            starts = [at for at in starts if not repeats[0] <= at < end]
    for start in starts:
        for at in range(start + 1, len(upper)):
            if spread[at] or not lower[at]:
                break
            spread[at] = upper[start]
    return spread


def _our_layout(uses: list[Use], positions: dict[str, int]) -> Layout:
    by_position = {use.at: use for use in uses}
    for kind, at in positions.items():
        by_position[at].kind = kind
    extra = [use for use in uses if not use.kind and use.headings]
    _judge(extra, uses)
    for use in extra:
        # It has its own columns for these, and one estimate.
        if use.kind in ("estimate", "province", "country", "source", "se") or use.kind in positions:
            use.kind = ""
        elif use.kind == "characteristic":
            use.kind = "label"
    return Layout(uses, is_ours=True)


@cache
def _exports() -> dict[str, dict[str, Any]]:
    return tomllib.loads(data_path("published", "exports.toml").read_text(encoding="utf-8"))


def _export_layout(uses: list[Use]) -> Layout | None:
    headed = {squeezed(use.heading): use for use in uses}
    for name, export in _exports().items():
        if all(squeezed(heading) in headed for heading in export["needs"]):
            for heading, kind in export["columns"].items():
                if use := headed.get(squeezed(heading)):
                    use.kind, use.headings = kind, (Phrase(use.heading),)
            if export.get("is_wide"):
                _judge([use for use in uses if not use.kind], uses)
            return Layout(uses, export=name, unit=export.get("unit", ""))
    return None


def _judge(unjudged: Sequence[Use], uses: Sequence[Use]) -> None:
    for use in unjudged:
        topics = frozenset().union(*(words["topic"] for words in use.headings[:1]))
        is_plain = not use.has(*_SUBJECT, "role") and not any(w.units for w in use.headings)
        is_numbered = is_plain and topics & {"year", "age", "note", "province", "unit"}
        names_a_measure = any(measure_in(w) not in ("", "population") for w in use.headings[:1])
        if not use.cells:
            continue
        if (
            is_numbered
            or (use is uses[0] and is_plain)
            or not (use.holds_figures or names_a_measure)
        ):
            use.kind = _kind_of_label(use, topics)
        else:
            use.kind = _kind_of_figure(use)
    for before, use, after in zip(uses, uses[1:], [*uses[2:], None], strict=False):
        if (
            use not in unjudged
            or use.holds_ranges
            or not (after and after.kind in ("estimate", "bounds"))
        ):
            continue
        # Two columns under one heading such as `95% CI`, or under none after an estimate
        is_pair = use.heading == after.heading or not after.headings
        if (
            is_pair
            and not after.holds_ranges
            and (
                use.kind == "bounds" or (use.kind == before.kind == "estimate" and not use.headings)
            )
        ):
            use.kind, after.kind, after.headings = "lower", "upper", use.headings
    for use in unjudged:
        if use.kind == "bounds" and not use.holds_ranges and any(f.upper for f in use.figures):
            use.kind = "estimate"  # as under `Prevalence (95% CI)`


def _kind_of_label(use: Use, topics: frozenset[str]) -> str:
    is_clear = not any(words.unknown for words in use.headings[:1])
    for topic, kind in _USE_OF_TOPIC.items():
        if topic in topics and (is_clear or topic in ("note", "province", "characteristic")):
            return kind
    labels = use.labels
    understood = sum(
        words.has(*_SUBJECT, "lacking") or bool(words.ages or words.units)
        for words in labels
        if not words.unknown
    )
    return "label" if 2 * understood > len(labels) else "unknown"


def _kind_of_figure(use: Use) -> str:
    role = role_of(use.headings)
    if use.holds_ranges and role == "estimate":
        is_ages = all(
            words.ages and words.ages[0][1][0] % 5 == 0 and words.ages[0][1][1] % 5 == 4
            for words in use.labels
        )
        return "label" if is_ages else "bounds" if not use.has("measure") else "estimate"
    is_counted = any(
        measure_in(words) in ("population", "new_infections") for words in use.headings
    )
    if role == "people" and (
        is_counted
        or use.has("lacking")
        or any(w["measure"] & {"with_hiv", "art_coverage"} for w in use.headings[:1])
    ):
        return "estimate"
    return role


def _choose_places(layout: Layout) -> None:
    """Keep one column of provinces, and let the first unknown column be whatever it holds."""
    provinces = layout.of_kind("province")
    finest = max(provinces, key=lambda use: len(use.labels), default=None)
    for use in provinces:
        use.kind = "province" if use is finest else ""
    first_figure = min((use.at for use in layout.of_kind("estimate", *COMPANIONS)), default=0)
    for use in layout.of_kind("unknown", "label"):
        if use.at > first_figure and (use.kind == "unknown" or not use.headings):
            use.kind = "" if use.headings else "note"
            continue
        is_first = use is layout.uses[0]
        names_measures = any(measure_in(words) for words in use.labels)
        is_mixed = any(words.unknown for words in use.labels) and not use.has("topic")
        if names_measures and (is_first or use.kind == "label"):
            use.kind = "label"
        elif (use.kind == "unknown" or (is_first and is_mixed)) and not layout.of_kind(
            "province", "characteristic"
        ):
            use.kind = "characteristic"
    if not layout.of_kind("estimate"):  # as in a census, whose columns are all `Number of`
        for use in layout.of_kind("people"):
            use.kind = "estimate"


def _attach_companions(layout: Layout) -> None:
    """Give each column of estimates the columns of bounds and sample sizes that go with it."""
    estimates = [use for use in layout.of_kind("estimate") if not use.has("lacking")]
    alike: dict[tuple[object, ...], list[Use]] = {}
    for use in layout.of_kind(*COMPANIONS):
        alike.setdefault((use.kind, _subject(use)), []).append(use)
    # Those that say most about themselves choose first.
    for (kind, subject), uses in sorted(alike.items(), key=lambda pair: -len(pair[0][1])):  # type: ignore[arg-type]
        is_size = kind in ("n", "people", "weighted")
        free = [
            use
            for use in estimates
            if kind not in use.companions
            and _fits(uses[0], use)
            and not (
                is_size
                and any(measure_in(w) in ("population", "new_infections") for w in use.headings)
            )
        ]
        if layout.is_ours:
            free = layout.of_kind("estimate")
        for companion, owners in _pairs(uses, free, layout.of_kind("estimate"), is_size):
            for owner in owners:
                owner.companions.setdefault(str(kind), companion)


def _subject(use: Use) -> frozenset[tuple[str, object]]:
    """What a column's headings say of whom and what it is about."""
    found: set[tuple[str, object]] = set()
    for kind in ("sex", "group", "name", "status", "lacking"):
        found |= {(kind, words[kind]) for words in [w for w in use.headings if w.has(kind)][:1]}
    for words in use.headings:
        measure = measure_in(words).replace("with_hiv", "prevalence")
        found |= {("measure", measure)} if measure else set()
        found |= {("unknown", word) for word in words.unknown}
        found |= {("ages", ages) for _, ages in words.ages}
        found |= {("years", words.years)} if words.years else set()
    return frozenset(found)


def _fits(companion: Use, estimate: Use) -> bool:
    theirs = _subject(estimate)
    kinds = {kind for kind, _ in theirs} | {"unknown", "lacking"}
    # `Number of women` fits a column that names no sex, but not one of men.
    return all(fact in theirs or fact[0] not in kinds for fact in _subject(companion)) and not (
        companion.has("sex") and estimate.has("total") and not estimate.has("sex")
    )


def _pairs(
    companions: list[Use], free: list[Use], estimates: list[Use], is_size: bool
) -> list[tuple[Use, list[Use]]]:
    parts = [use for use in free if use.has("status", "group", "name")]
    is_distribution = (
        is_size
        and len(parts) > 1
        and len({frozenset(w["sex"] for w in use.headings if w.has("sex")) for use in parts}) == 1
    )
    if (
        len(companions) == 1
        and is_distribution
        and not any(
            use.has("measure") and "share" not in use.headings[0]["measure"] for use in parts
        )
    ):
        return [(companions[0], parts)]
    if len(companions) == len(free):
        return [(companion, [owner]) for companion, owner in zip(companions, free, strict=True)]
    pairs, previous = [], -1
    for companion in companions:
        before = [use for use in estimates if previous < use.at < companion.at]
        rivals = [
            use for use in before[:-1] if use in free and _measures(use) == _measures(before[-1])
        ]
        # One sample size after the figures of both sexes could be of either, or of both.
        if before and before[-1] in free and not (is_size and rivals):
            pairs.append((companion, before[-1:]))
        elif before and before[-1].has("lacking"):
            pairs.append((companion, before[-1:]))
        previous = companion.at
    return pairs


def _measures(use: Use) -> set[str]:
    return {measure_in(words) for words in use.headings} - {""}
