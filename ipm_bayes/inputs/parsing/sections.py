"""The lines that stand alone above a table's rows, such as `Women`, `Region` or `Sex workers`."""

from typing import Literal

from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase

# A breakdown says what the rows' labels are. The others say something of the figures themselves.
_Kind = Literal["sex", "breakdown", "subject"]


class Sections:
    """Those that are open, going down a table. A section ends at the next one of its kind."""

    def __init__(self, labels_name_measures: bool) -> None:
        self._labels_name_measures = labels_name_measures
        self._open: list[tuple[_Kind, Phrase]] = []
        self.has_rows = False  # whether the last one has any yet
        self.follows_provinces = False

    def begin(self, words: Phrase) -> None:
        kind, kinds = self._kind_of(words), [kind for kind, _ in self._open]
        self.follows_provinces = "province" in self.breakdown["topic"]
        if kind in kinds:
            del self._open[kinds.index(kind) :]
        elif kinds and self.has_rows and (kind == "subject" or kinds[-1] == "breakdown"):
            self._open.pop()
        self._open.append((kind, words))
        self.has_rows = False

    def _kind_of(self, words: Phrase) -> _Kind:
        if set(words.facts) - {"total"} == {"sex"} and not words.unknown:
            return "sex"
        if words.unknown and not words.has("measure", "group"):
            return "subject" if self._labels_name_measures else "breakdown"
        return "breakdown" if words.has("topic") and not words.measure else "subject"

    @property
    def breakdown(self) -> Phrase:
        return next((words for kind, words in self._open if kind == "breakdown"), NO_WORDS)

    @property
    def others(self) -> list[Phrase]:
        """The nearest first."""
        return [words for kind, words in reversed(self._open) if kind != "breakdown"]
