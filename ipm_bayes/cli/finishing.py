"""What a command that failed after sampling tells its user to run."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ipm_bayes.jobs.draft import Results


def by_report(results: "Results", **flags: object) -> str:
    """The `ipm-bayes report` command that finishes the job, with those flags that are not None."""
    from ipm_bayes.jobs.draft import typed
    from ipm_bayes.jobs.folder import BARE_DRAWS

    if results.draws is None:
        return "The draws could not be kept anywhere. Mend the cause, and run this command again."
    if results.draws == BARE_DRAWS:
        return "That file holds only the draws, for ArviZ, and `ipm-bayes report` cannot read it."
    if results.folder != results.out:
        flags["move-to"] = results.out
    words = ["ipm-bayes", "report", str(results.folder / results.draws)]
    for name, value in flags.items():
        if value is not None:
            is_like_a_flag = str(value).startswith("-")
            words += [f"--{name}={value}"] if is_like_a_flag else [f"--{name}", str(value)]
    return f"To finish the job without sampling again, run:\n  {typed(words)}"


def by_repeating(seed: int) -> str:
    return f"Once the cause is mended, run this command with --seed {seed} for the same results."
