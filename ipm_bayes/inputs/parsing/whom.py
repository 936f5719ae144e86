"""In whom a figure was measured: which group of which sex, and whether any words narrow that."""

import re
from typing import NamedTuple

from ipm_bayes.files.words import plain, quoted
from ipm_bayes.groups import ROW_SETS, SEXES
from ipm_bayes.inputs.parsing.objections import Objection, Unusable, means
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, Setting, phrase, reason

_STATUS_OF_PART = {
    **dict.fromkeys(("married", "cohabiting"), "married"),
    "never_married": "never_married",
    **dict.fromkeys(("widowed", "divorced", "separated"), "previously_married"),
}
NAMING = ("name", "group", "status")


class Whom(NamedTuple):
    group: str
    words: Phrase  # that name it
    parts: frozenset[str] = frozenset()  # of a marital status, where words name them
    # How that was put: in a `report`, in `words` in the long table, or as sexually `active`
    wording: str = ""


def whom(setting: Setting) -> Whom:
    sex, sexing, is_its_own_sex = _sex(setting)
    naming = [words for words in setting.near if words.has(*NAMING)]
    if not naming:
        titles = (words for words in setting.titles if words.has(*NAMING))
        naming = [words for words in titles if len(words["group"] | words["status"]) <= 2][:1]
    if not naming:
        return Whom(sex or "all", sexing)
    first = naming[0]
    groups = {name for words in naming for name in words["name"] | words["group"]}
    groups -= {"couples"} if len(groups) > 1 else set()
    parts = frozenset().union(*(words["status"] for words in naming))
    groups -= {"all"} if parts or len(groups) > 1 else set()
    statuses = {_STATUS_OF_PART[part] for part in parts}
    if any(group.startswith("couples") for group in groups):
        statuses -= {"married"}
    if len(groups) + len(statuses) > 1:
        raise Unusable("other", first.text, "the model has no one group for these people")
    if groups:
        return Whom(_of_sex(groups.pop(), sex, is_its_own_sex, first.text), first)
    if not sex:
        raise Unusable("other", first.text, "the model takes marital status for each sex by itself")
    activity = frozenset().union(*(words["activity"] for words in setting.everything))
    is_report = not setting.names or any("marital" in w["topic"] for w in setting.everything)
    wording = "active" if "active" in activity else "report" if is_report else "words"
    return Whom(f"{'all_' * ('either' in activity)}{statuses.pop()}_{sex}", first, parts, wording)


def one_sex(words: Phrase) -> str:
    return min(words["sex"]) if len(words["sex"]) == 1 and words["sex"] <= set(SEXES) else ""


def _sex(setting: Setting) -> tuple[str, Phrase, bool]:
    """Nothing for both sexes. It comes with its words, and whether they are the figure's own."""
    heading = [words for words in setting.headings if words.has("sex")][:1]
    own = [words for words in (*setting.names, *setting.labels, *heading) if one_sex(words)]
    if len(set(map(one_sex, own))) > 1:
        raise Unusable("other", own[-1].text, f"{quoted(own[0].text)} names the other sex")
    nearest = [*own, *(words for words in setting.everything if words.has("sex")), NO_WORDS][0]
    return one_sex(nearest), nearest, bool(own)


def _of_sex(group: str, sex: str, is_its_own_sex: bool, text: str) -> str:
    """The part of a group that is of one sex."""
    if not sex or group.startswith("couples"):
        return group
    members = frozenset(stratum for stratum in ROW_SETS[group] if stratum.sex == sex)
    if members == ROW_SETS[group] or not (members or is_its_own_sex):
        return group
    names = [name for name in ROW_SETS if ROW_SETS[name] == members]
    if not names:
        raise Unusable("other", text, f"the model has no such group of {sex}")
    return max(names, key=len)


_ALSO_IN_PROSE = ("kind_of_circumcision", "unwanted")
_AMONG = {"among", "amongst", "chez", "parmi", "entre", "nos", "nas"}
_LEADING = {"in", "of", "for", "with", "who", "en", "de", "des", "du", "qui", "em", "que", "com"}
_ARTICLES = {"the", "a", "an", "are", "adult", "le", "la", "les", "l", "d", "o", "os", "as"}
_EXCEPT = {"excluding", "except", "hors", "sauf", "exceto", "excepto", "excluindo"}
_ONLY = {"only", "seulement", "uniquement", "apenas", "somente"}


def narrowed(words: Phrase, group: str, prose: str) -> Objection | None:
    """Why these words put a figure outside the model, if they do.

    `prose`, which is a `title` or a `note`, may name many other things that the table also holds.
    """
    lacking, text = set(words["lacking"]), plain(words.text)
    if prose:
        lacking &= {"ages", "people", "residence", "not_as_it_stands", *_ALSO_IN_PROSE}
    if re.search("urba.*rura|rura.*urba", text):
        lacking -= {"residence"}
    if (prose and group != "circumcised_men") or re.search("medic.*tradi|tradi.*medic", text):
        lacking -= {"kind_of_circumcision"}
    if lacking - {"ages"}:  # which explicit ages overrule
        why = reason("lacking", name := min(lacking - {"ages"}))
        return Objection("foreign" if name == "measure" else "other", words.text, why)
    if prose and (word := _narrowing_word(words, prose == "title")):
        cause = f"{quoted(word)} narrows whom or what it is of. If it changes nothing, say "
        return Objection("other", words.text, cause + means(word, "nothing"))
    return None


def _narrowing_word(words: Phrase, is_title: bool) -> str:
    """Names of countries and surveys are unknown too, but have a capital, and follow no `among`."""
    written, before = re.findall(r"[^\W\d_]+", words.text), ""
    is_only = not _ONLY.isdisjoint(map(plain, written))
    for word in written:
        key = plain(word)
        is_unknown = key in words.unknown and key not in _ONLY
        is_unknown |= before in _AMONG and "measure" in phrase(key)["lacking"]
        is_led = before in _LEADING or (bool(before) and phrase(before).has("sex"))
        if key in _EXCEPT or (
            is_unknown and (before in _AMONG or is_only or (is_title and is_led and word.islower()))
        ):
            return word
        before = before if key in _ARTICLES else key
    return ""
