"""Every plot. Each takes Matplotlib axes as `ax`, or makes its own, and returns them."""

from ipm_bayes.couples.plots.chemaitelly import (
    couples_drivers,
    external_share_by_country,
    external_share_curves,
    source_against_prevalence,
    source_intervals,
    sources_average,
    sources_beside_ipm,
    sources_by_country,
    sources_sensitivity,
    sources_tree,
)
from ipm_bayes.couples.plots.prep import (
    prep_break_even,
    prep_calibration,
    prep_cost_effectiveness,
    prep_incidence,
    prep_outcomes,
    prep_outside_risk,
)
from ipm_bayes.plots.calibration_plots import calibration_ranks, calibration_summary
from ipm_bayes.plots.check_plots import (
    chain_ranks,
    chain_traces,
    inputs_against_fit,
    priors_beside_fit,
    what_to_measure,
)
from ipm_bayes.plots.fit_plots import (
    acquired_beside_transmitted,
    acquired_by_province,
    acquired_shares,
    incidence_by_group,
    population_beside_infections,
    province_map,
    provinces_ranked,
    who_infects_whom,
)
from ipm_bayes.plots.validation_plots import predicted_counts

__all__ = [
    "acquired_beside_transmitted",
    "acquired_by_province",
    "acquired_shares",
    "calibration_ranks",
    "calibration_summary",
    "chain_ranks",
    "chain_traces",
    "couples_drivers",
    "external_share_by_country",
    "external_share_curves",
    "incidence_by_group",
    "inputs_against_fit",
    "population_beside_infections",
    "predicted_counts",
    "prep_break_even",
    "prep_calibration",
    "prep_cost_effectiveness",
    "prep_incidence",
    "prep_outcomes",
    "prep_outside_risk",
    "priors_beside_fit",
    "province_map",
    "provinces_ranked",
    "source_against_prevalence",
    "source_intervals",
    "sources_average",
    "sources_beside_ipm",
    "sources_by_country",
    "sources_sensitivity",
    "sources_tree",
    "what_to_measure",
    "who_infects_whom",
]
