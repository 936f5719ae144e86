"""What free text says of a figure: a footnote, a cell of notes or the name of a source."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from ipm_bayes.files.words import plain
from ipm_bayes.groups import ROW_SETS, is_key_population
from ipm_bayes.inputs.parsing.objections import Objection, means
from ipm_bayes.inputs.parsing.phrases import Phrase, phrase
from ipm_bayes.inputs.parsing.whom import narrowed, one_sex

MARK = re.compile(r"[*†‡¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+")
# In `12% refused`, the unit is that number's own. In `0.3 means 0.3%`, it is the table's.
_OWN_UNIT = re.compile(r"(?<![\d.,-])(?<!to )(\d[\d.,]*) ?(%|‰|(per|pou?r) \S+|thousand|mil\w*)")
_SAYS_AGES = re.compile(r"\b(aged?|ages|agees?|years|ans|anos|idades?)\b").search
_MOST_UNKNOWN_WORDS = 1  # as in `urban only`. A longer note may name people for any reason.


@lru_cache(maxsize=4096)
def _clauses(note: str) -> list[tuple[Phrase, list[Phrase]]]:
    """Each sentence with its parts."""

    def for_the_table(found: re.Match[str]) -> str:
        is_an_example = len(re.findall(rf"(?<![\d.,]){re.escape(found[1])}(?!\d)", note)) > 1
        return found[0] if found[1] in ("80", "90", "99") else f" {found[2] * is_an_example} "

    texts = re.split(r";|\.(?!\d)", _OWN_UNIT.sub(for_the_table, MARK.sub(" ", note)))
    return [(phrase(t), [phrase(p.strip()) for p in re.split(r"[():]|,(?!\d)", t)]) for t in texts]


def clauses(notes: tuple[str, ...], measure: str, group: str) -> Iterator[Phrase]:
    """Those parts of the notes that can be about this figure."""

    def is_on_it(words: Phrase) -> bool:
        named = {name.replace("with_hiv", "prevalence") for name in words["measure"]} - {"share"}
        named -= {"population"} if any(unit.name[:4] == "per " for unit in words.units) else set()
        is_of_them = all(ROW_SETS[group] & members for members in _whom(words))
        return bool(words.text) and is_of_them and (not named or measure in named)

    for sentence, parts in chain.from_iterable(map(_clauses, notes)):
        yield from filter(is_on_it, parts) if is_on_it(sentence) else ()


def _whom(words: Phrase) -> list[frozenset]:
    return [ROW_SETS[name] for name in (*words["group"], one_sex(words)) if name]


def is_a_label(line: str) -> bool:
    """Below a table, the label of a row that was left empty looks like a footnote."""
    words = phrase(line)
    is_prose = re.search(r"(?i)^\W|:|only|seul|uniq|apen|somen|(\w+\W+){7}", line)
    return not (is_prose or words.units or words.ages or words.level or words.has("role", "period"))


def states_ages(words: Phrase) -> bool:
    """`pages 15-24` does not."""
    return bool(words.ages) and (not words.unknown or bool(_SAYS_AGES(plain(words.text))))


def narrowed_by(notes: tuple[str, ...], measure: str, group: str) -> Objection | None:
    """Key populations are studied in towns, which matters only for their numbers."""
    if is_key_population(group) and measure != "population":
        return None
    for words in clauses(notes, measure, group):
        if len(words.odd_words) <= _MOST_UNKNOWN_WORDS and (
            found := narrowed(words, group, "note")
        ):
            return found
        if not words.unknown and not words.ages and any(m < ROW_SETS[group] for m in _whom(words)):
            cure = f"If it is of them all, say {means(words.text, 'nothing')}"
            return Objection("doubt", words.text, f"a note names only some of its people. {cure}")
    for note in notes if is_key_population(group) else ():
        area = re.search(r"(?i)\b(region|area|zone|regiao) ?: ?([^;]+)", note)
        if area and not phrase(area[2]).has("total"):
            cure = means(area[0], "nothing")
            return Objection("other", area[0], f"it counts only some places. If not, say {cure}")
    return None
