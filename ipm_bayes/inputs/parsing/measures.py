"""What a figure measures, and which units suit that."""

import re
from typing import NamedTuple

from ipm_bayes.files.figures import PERCENT, Unit
from ipm_bayes.files.words import quoted
from ipm_bayes.groups import SEXES
from ipm_bayes.inputs.parsing.objections import Unusable
from ipm_bayes.inputs.parsing.phrases import (
    NO_WORDS,
    Phrase,
    Setting,
    is_about_hiv,
    phrase,
    role_of,
    says_sampled,
)
from ipm_bayes.inputs.vocabulary import COUNTS, RATIOS

AS_A_FRACTION = "the model takes people with HIV, and people on ART, as fractions, not as numbers"
A_DISTRIBUTION = (
    "it is a distribution, which says how people divide between places or groups, and is not a "
    "prevalence or any other measure that the model takes"
)
says_coverage = re.compile(r"(?i)cov|couv|cobert").search


class Measured(NamedTuple):
    measure: str
    words: Phrase  # that name it
    role: str  # `estimate`, or what the figure says of another estimate
    may_be_a_count: bool  # as `on ART` may, with no unit
    may_be_a_distribution: bool = False


def measured(setting: Setting, group: str) -> Measured:
    near, is_ours = setting.near, bool(setting.names)
    role = role_of(setting.names or near)
    measure, naming = (near[0].measure, near[0]) if is_ours else _published_measure(setting, group)
    # Over a column of many measures, `(%)` is not meant for the counts.
    is_by_row = naming in (*setting.names, *setting.labels)
    beside = [w for w in (naming, *setting.headings[: not is_by_row]) if w in near]
    if measure in COUNTS and any(map(_is_fraction, beside)):
        if measure != "population" or group in ("all", *SEXES):
            raise Unusable("foreign", naming.text, A_DISTRIBUTION)
        measure = "share"
    is_of_people = measure in ("with_hiv", "art_coverage") and not says_coverage(naming.text)
    if is_of_people and any(words.has("distribution") for words in (naming, *near)):
        raise Unusable("foreign", naming.text, A_DISTRIBUTION)
    may_be_a_count = is_of_people and naming in near and not is_ours
    # `Number` is the estimate itself for a count, and otherwise the sample behind an estimate.
    if role == "people" and not any(says_sampled(words.text) for words in near):
        if may_be_a_count and not any(PERCENT in words.units for words in beside):
            raise Unusable("foreign", naming.text, AS_A_FRACTION)
        role = "estimate" if measure in COUNTS else role
    return Measured(
        measure.replace("with_hiv", "prevalence"), naming, role, may_be_a_count, is_of_people
    )


def _is_fraction(words: Phrase) -> bool:
    return PERCENT in words.units or "share" in words["measure"]


def _published_measure(setting: Setting, group: str) -> tuple[str, Phrase]:
    """The measure, and the words that name it. A share needs no name but its unit."""
    near = setting.near
    _require_one_measure(setting)
    named = [(words.measure, words) for words in near]
    named += [(_title_measure(words), words) for words in (*setting.titles, setting.recipe)]
    measure, naming = next((pair for pair in named if pair[0] not in ("", "share")), ("", NO_WORDS))
    is_part = "married" in group or group.startswith(("circumcised", "inactive", "couples"))
    shown = [
        words
        for name, words in named
        if name == "share" or (is_part and (PERCENT in words.units or words.has("distribution")))
    ]
    if group.startswith("couples") and measure in ("prevalence", "with_hiv"):
        return "share", naming  # reports head couples' status `HIV prevalence among couples`
    if not measure or (measure == "population" and is_part and naming in shown):
        return ("share", shown[0]) if shown else ("", naming)
    # `Circumcised (%)` is a share, even below a title that speaks of prevalence.
    for words in near if naming not in near and not _is_broken_down_by(naming, group) else ():
        says_so = is_part or ("share" in words["measure"] and words.has("sex"))
        if says_so and words.has("group", "status") and _is_fraction(words):
            return "share", words
    return measure, naming


def _is_broken_down_by(title: Phrase, group: str) -> bool:
    """As in `HIV prevalence by circumcision status`."""
    if "married" in group:
        return "marital" in phrase(title.text)["topic"]
    return bool(re.search(r"(?i)circ[uo]", title.text)) and not title.has("group")


def _require_one_measure(setting: Setting) -> None:
    for words in setting.near:
        if words.has("measure") and not words.measure:
            raise Unusable("foreign", words.text, "it names more than one measure")
    for label in setting.labels:
        for heading in setting.headings:
            if len({label.measure, heading.measure} - {"", "share", "with_hiv"}) > 1:
                cause = f"it stands under the heading {quoted(heading.text)}"
                raise Unusable("foreign", label.text, cause)


def _title_measure(title: Phrase) -> str:
    is_of_another_disease = title.unknown and not is_about_hiv(title.text)
    if is_of_another_disease and title.measure in ("prevalence", "incidence", "with_hiv"):
        return ""
    has_sizes_too = title.measure != "population" and re.search(
        "(?i)size|taille|tamanho", title.text
    )
    return "" if has_sizes_too or "measure" in title["lacking"] else title.measure


def suitable_unit(units: tuple[Unit, ...], measure: str) -> Unit | None:
    """Of `%` and `per 1,000`, the first is for a fraction and the second for an incidence."""
    suitable = [unit for unit in units if measure in (COUNTS if unit.is_for_counts else RATIOS)]
    return min(
        suitable, key=lambda unit: (unit is PERCENT) == (measure == "incidence"), default=None
    )


def unit_for(prose: Phrase, measure: str, group: str) -> Unit | None:
    """A title's or a note's unit, if it is for this measure. The table may hold several."""
    named = prose["measure"]
    if measure in COUNTS:
        is_for_group = group in ("all", *SEXES) or prose.has("group") or not named
        covers = is_for_group and (measure in named or not named & set(COUNTS))
    elif measure == "incidence":
        covers = "incidence" in named or not named
    else:
        covers = PERCENT in prose.units or "incidence" not in named
    return suitable_unit(prose.units, measure) if covers else None
