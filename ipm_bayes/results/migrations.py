"""What an older file lacks, filled in so that its fit keeps the numbers that it had."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes._packaged import data_path
from ipm_bayes.groups import GROUPS, INACTIVE_GROUPS
from ipm_bayes.model.forms import Form
from ipm_bayes.model.parameters import PARAMETERS
from ipm_bayes.model.priors import read_priors
from ipm_bayes.results.findings import FAULT, Finding, judge
from ipm_bayes.results.summary import ROWS


def from_format_1(tables: dict[str, Any], texts: dict[str, str]) -> None:
    """Add what format 2 has. These fits were never pooled, which is the default in `Settings`."""
    equations = json.loads(texts["settings"])["equations"]
    forms = json.loads(data_path("formats", "format_1_equations.json").read_text("utf-8"))
    texts["equations"] = json.dumps(forms[equations])
    texts.setdefault("added_terms", "[]")
    priors = tables["priors_table"]
    priors.insert(priors.columns.get_loc("basis"), "between", math.nan)


def from_format_2(tables: dict[str, Any], texts: dict[str, str]) -> None:
    """Make a finding of each warning."""
    evidence, remarks = judge(tables["diagnostics"])[1], json.loads(texts["remarks"])
    findings = []
    for text in json.loads(texts["warnings"]):
        if text.startswith(evidence):
            finding = Finding(FAULT, "convergence", "the fit", evidence, text[len(evidence) + 1 :])
        elif text in remarks:
            finding = Finding.of_warning(text, "inputs")
        else:
            check = "conflict" if "conflict" in text else "plausibility"
            finding = Finding.of_warning(
                text, "convergence" if "NUTS" in text else check, "the fit"
            )
        findings.append(finding._asdict())
    texts["findings"] = json.dumps(findings)


def from_format_3(tables: dict[str, Any]) -> None:
    """Input rows could name a set of groups by any first words of their names."""
    names = {
        "couples_woman": "couples_woman_positive",
        "couples_woman_positive_man": "couples_woman_positive",
        "couples_man": "couples_man_positive",
        "couples_both": "couples_concordant",
        "couples_both_negative_man": "couples_both_negative",
        "never": "never_married",
        "previously": "previously_married",
        "women_who": "women_who_inject",
        "men_who": "men_who_inject",
    } | {group.removesuffix("_art"): group for group in GROUPS if group.endswith("_on_art")}
    tables["inputs"]["group"] = tables["inputs"]["group"].replace(names)


def from_format_4(tables: dict[str, Any]) -> None:
    """The inactive were groups, and not yet categories too."""
    if (summary := tables.get("summary")) is None:
        return
    added = summary[summary["group"].isin(INACTIVE_GROUPS)].assign(level="category")
    rows = pd.concat([summary, added], ignore_index=True)
    place = {row: number for number, row in enumerate(ROWS)}
    within = [place.get(row, -1) for row in zip(rows["level"], rows["group"], strict=True)]
    order = np.lexsort((within, pd.factorize(rows["province"])[0]))
    tables["summary"] = rows.iloc[order].reset_index(drop=True)


def with_later_parameters(priors: pd.DataFrame, form: Form) -> pd.DataFrame:
    """Fix each newer parameter at its neutral value, so that `priors` still gives the old model."""
    rows = priors.to_dict("index")
    for name in read_priors(None, form.name).index:
        if name not in rows and PARAMETERS[name].neutral is not None:
            rows[name] = {
                "scope": PARAMETERS[name].scope,
                "family": "fixed",
                "centre": PARAMETERS[name].neutral,
                "follows": "",
                "basis": "no effect: the fit is older than this parameter",
            }
    index = pd.Index(list(rows), name=priors.index.name)
    return pd.DataFrame(rows.values(), index, priors.columns).astype(priors.dtypes)
