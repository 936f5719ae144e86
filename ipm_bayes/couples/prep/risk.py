"""The chance of transmission in one act, and what PrEP does to it."""

import numpy as np

from ipm_bayes.couples.equations import escape
from ipm_bayes.couples.prep.tables import require_number

# The trial that the paper imagines when it defines effectiveness: 3 acts a month for 2 years.
_TRIAL_ACTS = 72
_TRIAL_RISK_PER_ACT = 0.001


def effectiveness(efficacy: float, adherence: float) -> float:
    """Work out the cut in risk that a two-year trial of PrEP would measure.

    This is the paper's formula, which assumes 3 acts a month at a risk of 0.001 each.

    Args:
        efficacy: The cut in risk in an act that PrEP covers, from 0 to 1.
        adherence: The share of acts that PrEP covers, from 0 to 1.

    Returns:
        The effectiveness, from 0 to 1.

    Example:
        >>> print(f"{ipm.couples.prep.effectiveness(efficacy=0.9, adherence=0.9):.2f}")
        0.80
    """
    require_number("efficacy", efficacy, 0, 1)
    require_number("adherence", adherence, 0, 1)
    with_prep = 1 - escape(_TRIAL_RISK_PER_ACT, _TRIAL_ACTS, adherence, efficacy)
    without = 1 - escape(_TRIAL_RISK_PER_ACT, _TRIAL_ACTS, 0, 0)
    return max(0.0, 1 - with_prep / without)


def efficacy_for(target: float) -> float:
    """The efficacy that has this effectiveness at full adherence."""
    risk = (1 - target) * (1 - escape(_TRIAL_RISK_PER_ACT, _TRIAL_ACTS, 0, 0))
    per_act = 1 - (1 - risk) ** (1 / _TRIAL_ACTS)
    return float(np.clip(1 - per_act / _TRIAL_RISK_PER_ACT, 0, 1))


def hazard_per_act(risk: np.ndarray, efficacy: float = 0, adherence: float = 0) -> np.ndarray:
    """The paper's monthly chance of infection is 1 - exp(-acts * this)."""
    return -np.log(escape(risk, 1, adherence, efficacy))


def infectiousness(by_stage: np.ndarray, values: dict[str, float]) -> np.ndarray:
    """Relative infectiousness by CD4 stage, in columns: untreated, each early month of ART, later.

    On ART it falls exponentially from the stage's own value, taken at the middle of each month.
    """
    months = int(values["art_suppression_months"])
    fallen = np.concatenate([[0], (np.arange(months) + 0.5) / max(months, 1), [1]])
    suppressed = values["art_ratio"] * values["art_reference_infectiousness"]
    return by_stage[:, None] ** (1 - fallen) * suppressed**fallen


def cofactors(values: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """Relative risks within the couple and outside it, by negative partner and pregnancy."""
    circumcision = np.array([[1], [values["circumcised_ratio"]], [1]])
    hers, his_partners = values["negative_pregnant_ratio"], values["positive_pregnant_ratio"]
    within = np.array([[1, his_partners], [1, his_partners], [1, hers]])
    outside = np.array([[1, 1], [1, 1], [1, hers]])
    return circumcision * within, circumcision * outside


def basic_risks(values: dict) -> tuple[tuple, tuple]:
    """Risks per act before cofactors: within the couple and outside it, to (men, women)."""
    within = values["risk_per_act"]
    outside = within * values["outside_risk_ratio"]
    return (
        (within, within * values["man_to_woman_ratio"]),
        (outside, outside * values["women_outside_risk_ratio"]),
    )


def risks_per_act(by_stage: np.ndarray, values: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """Risks by negative partner and pregnancy: within the couple (also by state), and outside."""
    (to_men, to_women), (outside_men, outside_women) = basic_risks(values)
    within, outside = cofactors(values)
    within = within * np.array([[to_men], [to_men], [to_women]])
    outside = outside * np.array([[outside_men], [outside_men], [outside_women]])
    return within[..., None] * infectiousness(by_stage, values).ravel(), outside


def outside_shares(values: dict) -> tuple:
    """The shares of negative men and women who ever have outside partners."""
    men = values["men_outside_share"]
    women = values["women_outside_share"] * values["women_underreporting_ratio"]
    return men * values["outside_partners_ratio"], women * values["outside_partners_ratio"]
