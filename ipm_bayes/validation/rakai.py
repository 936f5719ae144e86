"""The one public check of the split by marital status."""

from ipm_bayes._intervals import summarise
from ipm_bayes.groups import GROUP_SETS
from ipm_bayes.model.cells import membership
from ipm_bayes.validation.comparison import Draws

# Gray et al. 2011 (AIDS, doi 10.1097/QAD.0b013e3283448790), after ART came to Rakai. The count of
# married people is derived from the percentages in its abstract.
MARRIED, INFECTED = 75, 131
_ROUND = "round 12"


def marital_status_check(draws: Draws) -> str:
    """Married people's share of infections in Rakai, as predicted and as seen, with its limits."""
    infections = draws.new_infections[:, draws.provinces.index(_ROUND)]
    married = infections @ membership([GROUP_SETS["unions"]])[:, 0]
    share = summarise(100 * married / infections.sum(axis=1))
    return (
        f"Married people had {MARRIED / INFECTED:.0%} of {INFECTED} infections after round 11 "
        f"(Gray 2011). For {_ROUND} the model gives {share['mean']:.0f}% ({share['lower']:.0f} to "
        f"{share['upper']:.0f}). This test is coarser than the paper's, and the prior for "
        "previously married people itself comes from Rakai."
    )
