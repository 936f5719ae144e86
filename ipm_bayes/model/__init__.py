"""Parameters and their priors, strata and their hazards, observations, and the PyMC model."""
