"""The seed of a run."""

import secrets

from ipm_bayes.errors import require_whole_number


def settled_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that is short enough to note down."""
    if seed is None:
        return secrets.randbelow(2**31)
    return require_whole_number("seed", seed, 0)
