"""PrEP and ART in HIV-discordant couples: the individual-based model of Hallett et al. 2011.

from ipm_bayes.couples import prep

result = prep.simulate(prep.scenario("typical", adherence=0.7), seed=1)
result.strategies()
"""

from ipm_bayes.couples.prep.calibration import (
    Calibration,
    GridSearch,
    calibrate,
    calibration_model,
    grid_search,
)
from ipm_bayes.couples.prep.observed import trial_infections
from ipm_bayes.couples.prep.results import Simulation
from ipm_bayes.couples.prep.risk import effectiveness
from ipm_bayes.couples.prep.scenarios import SCENARIOS, Scenario, scenario
from ipm_bayes.couples.prep.simulation import histories, simulate
from ipm_bayes.couples.prep.strategies import Strategy
from ipm_bayes.couples.prep.trade_off import break_even

__all__ = [
    "SCENARIOS",
    "Calibration",
    "GridSearch",
    "Scenario",
    "Simulation",
    "Strategy",
    "break_even",
    "calibrate",
    "calibration_model",
    "effectiveness",
    "grid_search",
    "histories",
    "scenario",
    "simulate",
    "trial_infections",
]
