"""What to say about people whose answer is not known."""

import pandas as pd

from ipm_bayes.files.messages import Messages

MOST_UNKNOWN = 0.1
_HANDFUL = 5  # so few show no fault in the survey, whatever their share


def note_unknown(unknown: pd.Series, people: str, fate: str, risk: str, messages: Messages) -> None:
    """A remark where they are few, and a warning that adds the `risk` where they are many."""
    said = f"{unknown.sum():,} of {len(unknown):,} {people} {fate}."
    if unknown.mean() > MOST_UNKNOWN and unknown.sum() > _HANDFUL:
        messages.warnings.append(f"{said} {risk}")
    elif unknown.any():
        messages.remarks.append(said)


def note_unknown_circumcision(unknown: pd.Series, messages: Messages) -> None:
    note_unknown(
        unknown,
        "men",
        "have no answer on circumcision, and count as uncircumcised",
        "The circumcised shares may be far too low. Check that the survey asked all men.",
        messages,
    )
