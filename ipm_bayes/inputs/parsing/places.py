"""Where a figure of a published table is for, when its label may name a place or anything else."""

import re
from dataclasses import dataclass, field

from ipm_bayes.files.words import quoted, squeezed
from ipm_bayes.inputs.parsing.objections import Objection, means, name_objection
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, phrase

_BREAKDOWNS_OF_KNOWN_LABELS = {"province", "age", "marital", "residence", "label"}
# The DHS Program indents districts with full stops, or writes their level after them.
_LEVEL_MARKS = re.compile(r"(\.*) ?(.*?)(?: ?\(L(\d)\))?").fullmatch


class Sections:
    """The lines that stand alone above rows, such as `Women`, `Region` or `Sex workers`.

    Each ends at the next of its kind. A `breakdown` says what the rows' labels are.
    """

    def __init__(self, may_name_provinces: bool) -> None:
        self._unknown = "subject" if may_name_provinces else "breakdown"
        self._open: dict[str, Phrase] = {}
        self.has_rows = False  # whether the last one has any yet
        self.follows_provinces = False

    def begin(self, words: Phrase) -> None:
        kind, kinds = self._kind_of(words), list(self._open)
        self.follows_provinces = "province" in self.breakdown["topic"]
        if kind in kinds:
            del kinds[kinds.index(kind) :]
        elif kinds and self.has_rows and (kind == "subject" or kinds[-1] == "breakdown"):
            kinds.pop()
        self._open = {kind: self._open[kind] for kind in kinds} | {kind: words}
        self.has_rows = False

    def _kind_of(self, words: Phrase) -> str:
        if set(words.facts) - {"total"} == {"sex"} and not words.unknown:
            return "sex"
        if words.unknown and not words.has("measure", "group"):
            return self._unknown
        return "breakdown" if words.has("topic") and not words.measure else "subject"

    @property
    def breakdown(self) -> Phrase:
        return self._open.get("breakdown", NO_WORDS)

    @property
    def others(self) -> tuple[Phrase, ...]:
        return tuple(words for kind, words in reversed(self._open.items()) if kind != "breakdown")


@dataclass(slots=True)
class Place:
    """What the cells at the start of a row come to. With no name, it is the nation."""

    name: str = ""
    origin: str = "label"
    level: int = 0
    within: str = ""  # a wider area
    is_indented: bool = False
    code: str = ""
    country: str = ""
    breakdown: Phrase = NO_WORDS
    labels: list[Phrase] = field(default_factory=list)  # those that name no province
    objection: Objection | None = None

    def take(self, text: str, level: int, follows_provinces: bool) -> None:
        """A cell of a column of provinces at some level, or at 0 of one that mixes breakdowns."""
        topic, colon, rest = text.partition(" : " if " : " in text else ": ")
        if not level and colon and (phrase(topic).has("topic") or colon == " : "):
            self.breakdown, text = phrase(topic), rest
        dots, text, marked = _LEVEL_MARKS(text).groups()  # type: ignore[union-attr]
        words, topics = phrase(text), self.breakdown["topic"]
        if _describes(words, bool(level or marked or "province" in topics)):
            self.labels.append(words)
            if words.has("total"):  # which stands below the last breakdown, but is no part of it
                self.breakdown = NO_WORDS
            elif not topics & _BREAKDOWNS_OF_KNOWN_LABELS:
                self.objection = self.objection or self._unknown(text, follows_provinces)
        elif text:
            self.within, self.name, self.is_indented = self.name, text, bool(dots)
            self.level = int(marked or max(level, self.level + 1) + bool(dots))
            # Between provinces, a line of unknown words is a wider region.
            if not marked and (topics or not level):
                self.objection = self._unknown(text, follows_provinces)
            self.objection = name_objection(province=text) or self.objection

    def take_code(self, code: str, country: str, level: str) -> None:
        """Naomi writes a country as `MWI`, and an area at level 2 as `MWI_2_14`."""
        self.code, self.country, self.name = code, country, self.name or code
        numbered = re.match(r"[A-Z]{3}_(\d)_", code)
        self.level = int(level if level.isdecimal() else numbered[1] if numbered else self.level)
        is_own = country and squeezed(country) in (squeezed(self.name), squeezed(code))
        if is_own or re.fullmatch("[A-Z]{3}", code) or level == "0":
            self.name, self.level, self.code = "", 0, self.name

    def _unknown(self, label: str, follows_provinces: bool) -> Objection | None:
        """Rows by education or wealth are not provinces, although their names are unknown too."""
        line = self.breakdown
        if not line.text or line.has("total") or "province" in line["topic"]:
            return None
        if line["topic"] & {"marital", "label"} and not line.unknown:
            cure = f"Say what it is, as in {means(label, 'married')} or {means(label, 'other')}"
            return Objection("doubt", label, f"it is no known kind of {quoted(line.text)}. {cure}")
        if follows_provinces and not line.says_anything:
            cure = (
                f"Say {means(line.text, 'nothing')} for the first, or {means(line.text, 'other')}"
            )
            cause = "it may be a province with no figures, or head other rows than provinces"
            return Objection("doubt", line.text, f"{cause}. {cure}")
        return Objection("other", line.text, "the model does not divide people in that way")


def _describes(words: Phrase, among_provinces: bool) -> bool:
    """Whether a label says who or when. `Trans Nzoia` and `PS` may well be provinces."""
    is_general = (
        words.ages or words.has("total", "sex", "status") or "residence" in words["lacking"]
    )
    if among_provinces:
        return bool(is_general) and not words.unknown
    if words.unknown:
        return bool(words["lacking"] - {"residence", "measure", "people"})
    return bool(is_general or words.years or words.has("group", "name", "lacking", "unclear"))


def province_among(phrases: tuple[Phrase, ...]) -> tuple[str, tuple[Phrase, ...]]:
    """Where no column holds provinces, a heading or section of unknown words names one.

    It comes with the other phrases, and with any year that stood after its name.
    """
    for words in phrases:
        says_more = words.has("measure", "group", "status", "sex") or words.units or words.ages
        if words.unknown and not says_more and words["lacking"] <= {"residence"}:
            name = re.sub(r"[ ,(]+(19|20)\d\d\)?$", "", words.text)
            year = phrase(words.text.removeprefix(name))
            return name, tuple(year if other is words else other for other in phrases)
    return "", phrases
