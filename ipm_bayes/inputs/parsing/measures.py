"""What a figure measures, and in which unit."""

import re
from typing import NamedTuple

from ipm_bayes.files.figures import PERCENT, Unit
from ipm_bayes.files.words import quoted
from ipm_bayes.groups import SEXES
from ipm_bayes.inputs.parsing.objections import Unusable
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, Setting, phrase, role_of
from ipm_bayes.inputs.vocabulary import COUNTS, RATIOS

AS_A_FRACTION = "the model takes people with HIV, and people on ART, as fractions, not as numbers"
_OF_PEOPLE_WITH_HIV = ("with_hiv", "art_coverage")
says_sampled = re.compile(r"(?i)test|sampl|resp|interv|enqu|amostra|entrevist|denomin").search
says_coverage = re.compile(r"(?i)cov|couv|cobert").search
is_about_hiv = re.compile(r"(?i)hiv|vih|aids|sida").search


class Measured(NamedTuple):
    measure: str
    role: str  # `estimate`, or what the figure says of another estimate
    may_be_a_count: bool  # as `on ART` may, with no unit


def measured(setting: Setting, group: str) -> Measured:
    near, is_ours = setting.near, bool(setting.names)
    role = role_of(setting.names or near)
    measure, naming = (near[0].measure, near[0]) if is_ours else _published_measure(setting, group)
    # Over a column of many measures, `(%)` is not meant for the counts.
    is_by_row = naming in (*setting.names, *setting.labels)
    beside = (naming,) if is_by_row else (naming, *setting.headings[:1])
    if measure in COUNTS and any(_is_fraction(words) for words in beside if words in near):
        if measure != "population" or group in ("all", *SEXES):
            raise Unusable(
                "remark", naming.text, f"the model takes {measure} as a number of people"
            )
        measure = "share"
    # `Number` is the estimate itself for a count, and otherwise the sample behind an estimate.
    if role == "people" and not any(says_sampled(words.text) for words in near):
        if measure in _OF_PEOPLE_WITH_HIV and naming in near:
            raise Unusable("remark", naming.text, AS_A_FRACTION)
        role = "estimate" if measure in COUNTS else role
    may_be_a_count = (
        measure in _OF_PEOPLE_WITH_HIV
        and naming in near
        and not (is_ours or says_coverage(naming.text))
    )
    return Measured(measure.replace("with_hiv", "prevalence"), role, may_be_a_count)


def _is_fraction(words: Phrase) -> bool:
    return PERCENT in words.units or "share" in words["measure"]


def _published_measure(setting: Setting, group: str) -> tuple[str, Phrase]:
    """The measure, and the words that name it. A share needs no name but its unit."""
    near = setting.near
    _require_one_measure(setting)
    named = [(words.measure, words) for words in near]
    named += [(_title_measure(words), words) for words in setting.titles]
    measure, naming = next((pair for pair in named if pair[0] not in ("", "share")), ("", NO_WORDS))
    is_part = "married" in group or group.startswith(("circumcised", "inactive", "couples"))
    if group.startswith("couples") and measure in ("prevalence", "with_hiv"):
        # Reports head the table of couples' status `HIV prevalence among couples`.
        is_share = group != "couples" or naming not in near
    elif not measure:
        is_share = any(name == "share" or (is_part and PERCENT in w.units) for name, w in named)
    else:  # `Circumcised (%)` is a share, even below a title that speaks of prevalence
        own = [words for words in near if words.has("group", "status") and _is_fraction(words)]
        says_so = any(
            is_part or ("share" in words["measure"] and words.has("sex")) for words in own
        )
        is_share = says_so and naming not in near and not _is_broken_down_by(naming, group)
    return ("share" if is_share else measure), naming


def _is_broken_down_by(title: Phrase, group: str) -> bool:
    """As in `HIV prevalence by circumcision status`."""
    if "married" in group:
        return "marital" in phrase(title.text)["topic"]
    return bool(re.search(r"(?i)circ[uo]", title.text)) and not title.has("group")


def _require_one_measure(setting: Setting) -> None:
    for words in setting.near:
        if words.has("measure") and not words.measure:
            raise Unusable("warning", words.text, "it names more than one measure")
    for label in setting.labels:
        for heading in setting.headings:
            if len({label.measure, heading.measure} - {"", "share", "with_hiv"}) > 1:
                cause = f"it stands under the heading {quoted(heading.text)}"
                raise Unusable("warning", label.text, cause)


def _title_measure(title: Phrase) -> str:
    is_of_another_disease = title.unknown and not is_about_hiv(title.text)
    if is_of_another_disease and title.measure in ("prevalence", "incidence", "with_hiv"):
        return ""
    has_sizes_too = title.measure != "population" and re.search(
        r"(?i)size|taille|tamanho", title.text
    )
    return "" if has_sizes_too or "measure" in title["lacking"] else title.measure


def unit_of(setting: Setting, measure: str, group: str) -> tuple[Unit | None, bool]:
    """The nearest unit that suits the measure, and whether it is a title's."""
    for words in setting.everything:
        is_title = words in setting.titles
        if (unit := suitable_unit(words.units, measure)) and (
            not is_title or covers(words, measure, group)
        ):
            return unit, is_title
    return None, False


def suitable_unit(units: tuple[Unit, ...], measure: str) -> Unit | None:
    """Of `%` and `per 1,000`, the first is for a fraction and the second for an incidence."""
    suitable = [unit for unit in units if measure in (COUNTS if unit.is_for_counts else RATIOS)]
    return min(
        suitable, key=lambda unit: (unit is PERCENT) == (measure == "incidence"), default=None
    )


def covers(title: Phrase, measure: str, group: str) -> bool:
    """Whether a title's or a note's unit is for this measure, in a table that may hold several."""
    if measure in COUNTS:
        is_for_group = group in ("all", *SEXES) or title.has("group")
        return is_for_group and (measure in title["measure"] or not title["measure"] & set(COUNTS))
    if measure == "incidence":
        return "incidence" in title["measure"] or not title.has("measure")
    return PERCENT in title.units or "incidence" not in title["measure"]
