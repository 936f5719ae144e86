"""Which province a row of a published table is for, where its label may be anything."""

import re
from dataclasses import dataclass, field

from ipm_bayes.files.words import quoted, squeezed
from ipm_bayes.inputs.parsing.objections import Objection, name_objection
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, phrase

_BREAKDOWNS_OF_KNOWN_LABELS = {"province", "age", "marital", "residence", "label"}
_NOT_MODELLED = "the model does not divide people in that way"


@dataclass
class Place:
    """What the cells at the start of a row come to. With no province, it is for the nation."""

    breakdown: Phrase
    follows_provinces: bool
    province: str = ""
    labels: list[Phrase] = field(default_factory=list)  # those that name no province
    objection: Objection | None = None

    def take_province(self, text: str) -> None:
        """A cell of a column of provinces, which may also hold a total or another breakdown."""
        text = text.lstrip(". ")  # the DHS Program indents districts with full stops
        if _describes(phrase(text), among_provinces=True):
            self._take_label(phrase(text))
        else:
            self.province = text
            # Between provinces, a line of unknown words is a wider region.
            is_region = not self.breakdown.has("topic")
            self.objection = name_objection(province=text) or (
                None if is_region else self._unknown(text)
            )

    def take_characteristic(self, text: str, is_indicator: bool) -> None:
        """A cell of a column that mixes provinces with ages, marital statuses and the like."""
        topic, colon, rest = text.partition(" : " if " : " in text else ": ")
        if colon and (phrase(topic).has("topic") or colon == " : ") and not is_indicator:
            self.breakdown, text = phrase(topic), rest
        text = text.lstrip(". ")
        among_provinces = "province" in self.breakdown["topic"]
        if _describes(phrase(text), among_provinces) or (is_indicator and not among_provinces):
            self._take_label(phrase(text))
        elif text:
            self.province = self.province or text
            self.objection = self.objection or name_objection(province=text) or self._unknown(text)

    def take_country(self, country: str, code: str, among_several: bool) -> None:
        if country and squeezed(country) in (squeezed(self.province), squeezed(code)):
            self.province = ""
        if among_several and self.province:
            cause = "the table has provinces of several countries. Keep one country's rows."
            self.objection = Objection("fault", "", cause)
        elif among_several:
            self.province = country

    def _take_label(self, words: Phrase) -> None:
        self.labels.append(words)
        if words.has("total"):  # which stands below the last breakdown, but is no part of it
            self.breakdown = NO_WORDS
        if not self.breakdown["topic"] & _BREAKDOWNS_OF_KNOWN_LABELS:
            self.objection = self.objection or self._unknown(words.text)

    def _unknown(self, label: str) -> Objection | None:
        """Rows by education or wealth are not provinces, although their names are unknown too."""
        breakdown = self.breakdown
        if not breakdown.text or breakdown.has("total") or "province" in breakdown["topic"]:
            return None
        if breakdown["topic"] & {"marital", "label"} and not breakdown.unknown:
            return Objection(
                "warning", label, f"it is not known as a kind of {quoted(breakdown.text)}"
            )
        if self.follows_provinces and not breakdown.says_anything:
            cure = "If that line is a province with no figures, remove it"
            return Objection("warning", breakdown.text, f"{_NOT_MODELLED}. {cure}")
        return Objection("remark", breakdown.text, _NOT_MODELLED)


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


def province_among(
    phrases: tuple[Phrase, ...], are_sections: bool
) -> tuple[str, tuple[Phrase, ...]]:
    """Over rows of measures, a heading or section of unknown words names a province.

    It comes with the other phrases, and with any year that stood after its name.
    """
    for words in phrases:
        says_more = words.has("measure", "group", "status", "sex") or words.units
        if words.unknown and not says_more and not (are_sections and words.has("lacking")):
            name = re.sub(r"[ ,(]+(19|20)\d\d\)?$", "", words.text)
            year = phrase(words.text.removeprefix(name))
            return name, tuple(year if other is words else other for other in phrases)
    return "", phrases
