"""What the checks found in a fit, the limits of convergence, and the verdict that follows."""

import re
from collections.abc import Iterable
from typing import NamedTuple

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


FAULT, WARNING, REMARK = SEVERITIES = "fault", "warning", "remark"
QUESTION = "Can these results be trusted?"
_VERDICTS = {
    FAULT: "No. Do not use these results.",
    WARNING: "Not yet. Look into the warnings first.",
    REMARK: "The checks pass, but the results rest partly on assumptions.",
}
UNFINISHED = "unfinished"  # the `check` of a finding that says that a check itself failed
# Checks whose warnings are never issued, since the user chose the equations and the lack of rows
NOT_ISSUED = ("equations", "priors")

_PLACE = re.compile(r"([^:]*(?:\.\w{3,4}\b|DataFrame|row \d)[^:]*): (?:left out (rows? [^(:]+))?")
_ADVICE = re.compile(
    r"(?<=\.) (?=(?:If|To|Add|Check|Choose|Compare|Do not|Give|Keep|Lower|Name|Narrow|Put|Raise"
    r"|Remove|Take|Use|Write)\b)"
)
_PLAIN_ADVICE = "Mend the inputs that it names, and fit again."


class Finding(NamedTuple):
    severity: str
    check: str
    concerns: str  # the rows, results or parameters
    cause: str
    advice: str

    @classmethod
    def of_warning(cls, text: str, check: str, concerns: str = "the input table") -> "Finding":
        """From a warning that is only text: its place, then its cause, and last its cure."""
        if place := _PLACE.match(text):
            concerns = ", ".join(filter(None, place.groups())).strip()
        cause, *advice = _ADVICE.split(text, maxsplit=1)
        return cls(WARNING, check, concerns, cause, "".join(advice))

    @property
    def text(self) -> str:
        return f"{self.cause} {self.advice}" if self.advice else self.cause

    @property
    def line(self) -> str:
        return f"{self.severity.capitalize()}: {self.text}"


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(dict.fromkeys(findings), key=lambda f: SEVERITIES.index(f.severity)))


def worst_severity(findings: Iterable[Finding]) -> str:
    return min((finding.severity for finding in findings), key=SEVERITIES.index, default=REMARK)


def is_trusted(findings: Iterable[Finding]) -> bool:
    return worst_severity(findings) == REMARK


def with_verdict(table: pd.DataFrame, findings: Iterable[Finding]) -> pd.DataFrame:
    """Every table of results ends with this column, so that it shows when a table is handed on."""
    return table.assign(trusted=is_trusted(findings))


def verdict_on(findings: Iterable[Finding]) -> str:
    return _VERDICTS[worst_severity(findings)]


def to_issue(findings: Iterable[Finding], with_transmission: bool = False) -> tuple[str, ...]:
    """The sentences that Python gives as `FitWarning`s. `who_transmits` issues its own."""
    silent = NOT_ISSUED if with_transmission else (*NOT_ISSUED, "transmission")
    return tuple(f.text for f in findings if f.severity != REMARK and f.check not in silent)


def in_sentences(findings: tuple[Finding, ...]) -> list[str]:
    """The verdict and then each finding, for a notebook."""
    return [f"{QUESTION} {verdict_on(findings)}", *(finding.line for finding in findings)]


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [finding._replace(advice=finding.advice or _PLAIN_ADVICE) for finding in findings]
    return pd.DataFrame(rows, columns=list(Finding._fields), dtype=str)
