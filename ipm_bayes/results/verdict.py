"""The limits that diagnostics must meet, and whether the chains have converged."""

import pandas as pd

MOST_R_HAT = 1.01
LEAST_ESS = 400
# Among thousands of parameters a few pass 1.01 by chance, and they are not themselves reported.
MOST_PARAMETER_R_HAT = 1.05
NO_DIAGNOSTICS = pd.DataFrame(
    {name: pd.Series(dtype=str) for name in ("kind", "province", "group", "quantity")}
    | {name: pd.Series(dtype=float) for name in ("r_hat", "ess_bulk", "ess_tail", "acceptance")}
)


def has_converged(table: pd.DataFrame) -> pd.Series:
    """For each row of `convergence`, whether it meets the limits. A constant does."""
    enough = table[["ess_bulk", "ess_tail"]].min(axis=1) >= LEAST_ESS
    return (enough & (table["r_hat"] < MOST_R_HAT)) | table["ess_bulk"].isna()


def judge(diagnostics: pd.DataFrame) -> tuple[bool, str]:
    """Whether the chains converged, and a sentence that says so with the evidence."""
    results = diagnostics[diagnostics["kind"] == "result"]
    if results.empty:
        return False, "NOT SHOWN TO HAVE CONVERGED: the diagnostics could not be worked out."
    if results["r_hat"].isna().all():
        return False, "NOT SHOWN TO HAVE CONVERGED: that takes at least two chains."
    ess = results[["ess_bulk", "ess_tail"]].min(axis=None)
    evidence = (
        f"over all totals and category shares, the largest R-hat is {results['r_hat'].max():.3f} "
        f"(limit {MOST_R_HAT}) and the smallest effective sample size is {ess:,.0f} "
        f"(at least {LEAST_ESS} needed)"
    )
    stuck = diagnostics[diagnostics["r_hat"] > MOST_PARAMETER_R_HAT].query("kind == 'parameter'")
    if has_converged(results).all() and stuck.empty:
        return True, f"The chains converged: {evidence}."
    if not stuck.empty:
        worst = stuck.loc[stuck["r_hat"].idxmax()]
        evidence += f"; {worst['quantity']} ({worst['province']}) has R-hat {worst['r_hat']:.2f}"
    return False, f"The chains have NOT CONVERGED: {evidence}."
