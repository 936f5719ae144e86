"""Headings in several rows, where an upper one is written once over the columns that it spans."""


def headings_by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    """Each column's headings, the lowest first."""
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    for level in reversed(range(len(padded) - 1)):
        padded[level] = _spread(padded[level], padded[level + 1])
    return [[row[at] for row in reversed(padded) if row[at]] for at in range(width)]


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    starts = [at for at in range(1, len(upper)) if upper[at] and lower[at]]
    spread = list(upper)
    spans = _repeats(lower, starts[0]) if starts else []
    texts = [set(upper[span]) - {""} for span in spans]
    # Where the lower headings repeat, each repeat is one span, wherever its heading is put in it.
    if spans and all(len(found) == 1 for found in texts):
        for span, (text,) in zip(spans, texts, strict=True):
            spread[span] = [text] * (span.stop - span.start)
        starts = [at for at in starts if not spans[0].start <= at < spans[-1].stop]
    for start in starts:
        for at in range(start + 1, len(upper)):
            if spread[at] or not lower[at]:
                break
            spread[at] = upper[start]
    return spread


def _repeats(lower: list[str], latest: int) -> list[slice]:
    """The runs of a pattern such as `%, n, %, n` that begins no later than a column."""
    first = next(
        (at for at in range(1, latest + 1) if lower[at] and lower[at] in lower[at + 1 :]), 0
    )
    if not first:
        return []
    starts = [at for at in range(first, len(lower)) if lower[at] == lower[first]]
    pattern = set(lower[first : starts[-1]])
    end = next((at for at in range(starts[-1], len(lower)) if lower[at] not in pattern), len(lower))
    return [slice(*ends) for ends in zip(starts, [*starts[1:], end], strict=True)]
