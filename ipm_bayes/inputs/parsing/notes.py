"""What free text says of a figure: a footnote, a cell of notes or the name of a source."""

import re
from collections.abc import Iterator
from functools import lru_cache

from ipm_bayes.files.words import plain
from ipm_bayes.groups import ROW_SETS, is_key_population
from ipm_bayes.inputs.parsing.objections import Objection, means
from ipm_bayes.inputs.parsing.phrases import Phrase, phrase
from ipm_bayes.inputs.parsing.whom import narrowed, one_sex

MARK = re.compile(r"[*†‡¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+")
_CLAUSE_ENDS = re.compile(r"[;()]|[,.:](?!\d)")
# In `12% refused`, the unit is that number's own. In `0.3 means 0.3%`, it is the table's.
_OWN_UNIT = re.compile(r"(?<![\d.,-])(?<!to )(\d[\d.,]*) ?(%|‰|(per|pou?r) \S+|thousand|mil\w*)")
_SAYS_AGES = re.compile(r"\b(aged?|ages|agees?|years|ans|anos|idades?)\b").search
_MOST_UNKNOWN_WORDS = 1  # as in `urban only`. A longer note may name people for any reason.


@lru_cache(maxsize=4096)
def _clauses(note: str) -> list[Phrase]:
    def for_the_table(found: re.Match[str]) -> str:
        is_an_example = len(re.findall(rf"(?<![\d.,]){re.escape(found[1])}(?!\d)", note)) > 1
        return found[0] if found[1] in ("80", "90", "99") else f" {found[2] * is_an_example} "

    texts = _CLAUSE_ENDS.split(_OWN_UNIT.sub(for_the_table, MARK.sub(" ", note)))
    return [words for text in texts if (words := phrase(text.strip())).text]


def clauses(notes: tuple[str, ...], measure: str, group: str) -> Iterator[Phrase]:
    """Those parts of the notes that can be about this figure."""
    for note in notes:
        for words in _clauses(note):
            named = {name.replace("with_hiv", "prevalence") for name in words["measure"]}
            groups = [ROW_SETS[name] for name in (*words["group"], one_sex(words)) if name]
            is_on_another = named - {"share"} and measure not in named and not words.units
            if not is_on_another and all(ROW_SETS[group] & members for members in groups):
                yield words


def states_ages(words: Phrase) -> bool:
    """`pages 15-24` does not."""
    return bool(words.ages) and (not words.unknown or bool(_SAYS_AGES(plain(words.text))))


def narrowed_by(notes: tuple[str, ...], measure: str, group: str) -> Objection | None:
    """Key populations are studied in towns, which matters only for their numbers."""
    if is_key_population(group) and measure != "population":
        return None
    for words in clauses(notes, measure, group):
        if len(words.unknown) <= _MOST_UNKNOWN_WORDS and (found := narrowed(words, group, True)):
            return found
    for note in notes if is_key_population(group) else ():
        area = re.search(r"(?i)\b(region|area|zone|regiao) ?: ?([^;]+)", note)
        if area and not phrase(area[2]).has("total"):
            cure = means(area[0], "nothing")
            return Objection("other", area[0], f"it counts only some places. If not, say {cure}")
    return None
