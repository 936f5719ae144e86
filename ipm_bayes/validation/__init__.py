"""Whether the model and its sampler are right: predictions of cohorts' counts, and calibration."""
