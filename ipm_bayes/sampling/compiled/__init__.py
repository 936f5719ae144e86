"""What exists only for Numba: the posterior and the moves as flat arrays, and the sweep."""
