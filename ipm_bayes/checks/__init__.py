"""Whether one fit can be trusted: convergence, conflict, plausibility and the priors' influence."""
