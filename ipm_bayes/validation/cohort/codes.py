"""The columns of each table of records, and what their codes mean.

ALPHA's names and codes were inferred from its public analysis code. The tables `spouses` and
`art`, and the column `marriage_start_date`, are ours.
"""

from ipm_bayes.files.tables import Column

PARTNERS = [f"whenlast_daysago{n}" for n in range(1, 9)]
DATES = (
    "dob",
    "entry_date",
    "exit_date",
    "hiv_test_date",
    "date_int",
    "marriage_start_date",
    "art_start_date",
    "art_end_date",
)

_PERSON = (
    Column("study_name", required=False, aliases=("site", "study")),
    Column("idno", aliases=("id", "person"), filled=True),
)
_ROUND = Column("survey_round_name", aliases=("survey_name", "round", "survey"))

COLUMNS = {
    "residency": (
        *_PERSON,
        Column("sex"),
        Column("dob", aliases=("date of birth",)),
        Column("entry_date", filled=True),
        Column("exit_date"),
    ),
    "hiv_tests": (
        *_PERSON,
        _ROUND,
        Column("hiv_test_date"),
        Column("hiv_test_result"),
        Column("source_of_test_information", "number", required=False),
    ),
    "marital_status": (
        *_PERSON,
        _ROUND,
        Column("date_int", aliases=("interview_date",)),
        Column("marital_status"),
        Column("marriage_start_date", required=False),
        Column("sp_id", required=False),
    ),
    "sexual_behaviour": (
        *_PERSON,
        _ROUND,
        Column("sexlastyear", required=False),
        Column("circumcised"),
        Column("sexever", required=False),
        Column("marever", required=False),
        *(Column(name, "number", False) for name in ("firstsex_age", "age_at_circ", *PARTNERS)),
    ),
    "spouses": (*_PERSON, _ROUND, Column("sp_id", aliases=("spouse",))),
    "art": (*_PERSON, Column("art_start_date"), Column("art_end_date", required=False)),
}
OPTIONAL_TABLES = ("spouses", "art")
POPULATION_BASED_TESTS = (0, 1)


def _codes(*meanings: tuple[object, str]) -> dict[str, object]:
    unknown = dict.fromkeys(["unknown", "refused", "not_asked", "does_not_know", "don_t_know"])
    return {code: meaning for meaning, codes in meanings for code in codes.split()} | unknown


_YES_NO = _codes((0, "0 no n false"), (1, "1 yes y true"), (None, "3 8 9 88 99"))

# None marks a code for "not known". Any code that is not listed is a fault.
CODES = {
    "sex": _codes(("men", "1 m male man men"), ("women", "2 f female woman women"), (None, "9")),
    "hiv_test_result": _codes(
        (0, "0 negative neg"), (1, "1 positive pos"), (None, "9 indeterminate not_reported")
    ),
    "marital_status": _codes(
        ("never_married", "0 never_married"),
        ("married", "1 2 3 4 married cohabiting currently_married"),
        ("previously_married", "5 6 8 previously_married formerly_married"),
        ("previously_married", "widowed divorced separated"),
        ("single", "11 single"),
        (None, " ".join(map(str, range(88, 100)))),
    ),
    "sexever": _YES_NO,
    "sexlastyear": _YES_NO,
    "marever": _YES_NO,
    "circumcised": _YES_NO,
}
CODE_HINTS = dict.fromkeys(CODES, "0 for no and 1 for yes") | {
    "sex": "1 for men and 2 for women",
    "hiv_test_result": "0 for negative and 1 for positive",
    "marital_status": "0 for never, 1 for currently and 5 for previously married",
}
