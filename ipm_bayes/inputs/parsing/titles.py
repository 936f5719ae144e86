"""Words of a title that may narrow what a whole table is about.

Titles hold names of countries and surveys, so an unknown word counts only where it stands as a
kind of people, or a disease, would.
"""

import re
from collections.abc import Iterator, Sequence

from ipm_bayes.files.grids import Grid
from ipm_bayes.files.words import plain, quoted
from ipm_bayes.inputs.parsing.measures import is_about_hiv
from ipm_bayes.inputs.parsing.phrases import phrase
from ipm_bayes.inputs.parsing.values import Reading

_AMONG = {"among", "amongst", "chez", "parmi", "entre"}
_LEADING = {"in", "of", "for", "with", "who", "en", "de", "des", "du", "qui", "em", "que", "com"}
_ARTICLES = {"the", "a", "an", "are", "adult", "le", "la", "les", "l", "d", "o", "os", "as"}
_EXCEPT = {"excluding", "except", "hors", "sauf", "exceto", "excepto"}


def title_warnings(grid: Grid, readings: Sequence[Reading]) -> Iterator[str]:
    settings = {reading.entry.setting for reading in readings}
    names_hiv = any(is_about_hiv(words.text) for setting in settings for words in setting.near)
    is_only_population = {reading.row.measure for reading in readings} == {"population"}
    for text in grid.titles:
        title = phrase(text, is_title=True)
        word = _narrowing_word(text)
        if not (word or names_hiv or is_only_population or is_about_hiv(text)):
            word = next((w for w in text.split() if "measure" in phrase(w)["lacking"]), "")
        if word:
            yield (
                f"the word {quoted(word)} in the title {quoted(text)} may change what the figures "
                "are. If it does, do not use the table. If not, remove the word."
            )
        if title.has("total") and title.measure == "population" and _has_no_ages(readings):
            yield (
                f"{quoted(text)} may be of all ages, but is read as ages 15 to 49. If it is of "
                "those ages, say so in the title."
            )


def _narrowing_word(text: str) -> str:
    unknown, before = phrase(text, is_title=True).unknown, ""
    for word in re.findall(r"[^\W\d_]+", text):
        key = plain(word)
        is_unknown = key in unknown or (before in _AMONG and "measure" in phrase(key)["lacking"])
        is_led = before in _LEADING or (bool(before) and phrase(before).has("sex"))
        if key in _EXCEPT or (is_unknown and (before in _AMONG or (is_led and word.islower()))):
            return word
        before = before if key in _ARTICLES else key
    return ""


def _has_no_ages(readings: Sequence[Reading]) -> bool:
    return any(r.row.measure == "population" and r.entry.quantity.ages is None for r in readings)
