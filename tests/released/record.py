"""Record what a release does, for the tests in this folder to hold every later version to.

To record a release, install it, and run this from the folder `tests`:

    python -m released.record NAME

That writes `records/NAME`, which the tests find by themselves. First give the release's new
functions and commands a run in `runs.py`, and add its new input words to the lists below. Leave the
old runs and records as they are: a test that fails on an old record has found a broken promise.
"""

import gzip
import json
import re
import sys
import tempfile
import warnings
from contextlib import chdir

import numpy as np
from released import interface, runs, saved_fits
from released.holding import RECORDS

import ipm_bayes as ipm

MEASURES = "population share prevalence art_coverage years_active new_infections incidence"
SETS = (
    "all men women unions married_men married_women couples_discordant people_who_inject "
    "circumcised_men"
)
OTHER_WORDS = {
    "province": "national, total, all, overall, ensemble, nacional, nationale, all provinces",
    "measure": "populacao, proportion, proporcao, HIV prevalence, prevalence du VIH, prevalencia, "
    "ART coverage, couverture TAR, couverture ARV, cobertura TARV, cobertura de TARV, "
    "new HIV infections, nouvelles infections, novas infeccoes, HIV incidence, incidence du VIH, "
    "incidencia",
    "group": "total, both, both sexes, adults, all adults, ensemble, tous, todos, male, males, "
    "Hommes, homens, Female, females, femmes, Mulheres, sex workers, female sex workers, HSH, "
    "men who have sex with men, PWID, people who inject drugs, men who inject drugs, "
    "women who inject drugs, discordant couples, married or cohabiting people, "
    "Never-married women, men with no sex in 12 months, women with no sex in 12 months",
}
HEADINGS = {
    "province": "region, district, area, area name, county, província",
    "measure": "indicator, mesure, indicateur, medida, indicador",
    "group": "groupe, grupo, population group",
    "estimate": "value, estimation, valeur, estimativa, valor",
    "n": "sample size, denominator, effectif, tamanho da amostra",
    "lower": "lower bound, lower CI, borne inférieure, limite inferior, low, LCL",
    "upper": "upper bound, upper CI, borne supérieure, limite superior, high, UCL",
    "sd": "standard deviation, écart type, desvio padrão",
    "source": "survey, enquête, fonte, inquérito",
}
CHANGED_PRIORS = {
    "art_rr": 0.05,
    "stable_hazard": {"centre": 0.06},
    "prevalence_fsw": {"family": "beta", "centre": 0.4, "spread": 20},
}
CHANGED_VALUES = {
    "married_men_with_fsw": {"centre": 0.3, "spread": 50},
    "transmissibility_fsw": 0.05,
}


def write(folder, name, content):
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    # A list or dict with none inside it goes on one line.
    flat = r"[\[{]\n(?:.*[^\[{\n]\n)*? *[]}]"
    text = re.sub(flat, lambda found: re.sub(r"\n *", " ", found[0]), text)
    (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def record_fits(release):
    """One with every default, and one with changed priors and transmission values."""
    options = {"seed": 1, "chains": 2, "iterations": 1500, "burn_in": 500, "thin": 40, "cores": 1}
    revised = ipm.fit(runs.small(), "revised", CHANGED_PRIORS, progress=False, **options)
    paper = ipm.fit(runs.small(), "paper", progress=False, **options)
    made = {"revised": ipm.who_transmits(revised, CHANGED_VALUES).fit, "paper": paper}
    for name in saved_fits.FITS:
        (folder := RECORDS / release / name).mkdir()
        if name in made:
            made[name].save(saved_fits.path_of(release, name))
        fit = ipm.load(saved_fits.path_of(release, name))
        write(folder, "facts", saved_fits.facts(fit))
        for results in saved_fits.RESULTS.values():
            for title, table in results(fit).items():
                packed = gzip.compress(saved_fits.as_csv(table).encode(), mtime=0)
                (folder / f"{title}.csv.gz").write_bytes(packed)


def log_densities(release):
    found, rng = {}, np.random.default_rng(1)
    for name in (f"{source} {form}" for source in ("malawi", "saved") for form in saved_fits.FORMS):
        model = saved_fits.model_of(release, name)
        start = model.initial_point()
        points = [
            {k: np.round(rng.normal(v, spread), 3).tolist() for k, v in sorted(start.items())}
            for spread in (0.05, 0.3, 0.8)
        ]
        found[name] = {"points": points, "values": saved_fits.log_densities(model, points)}
    return found


def vocabulary(release):
    summary = ipm.load(saved_fits.path_of(release, "revised")).summary("group")
    parts = [group.split("_") for group in summary["group"].unique()]
    beginnings = {"_".join(part[: n + 1]) for part in parts for n in range(len(part))}
    groups = sorted(beginnings | set(SETS.split()))
    tried = {kind: words.split(", ") for kind, words in OTHER_WORDS.items()}
    tried["heading"] = [
        f"{k}: {word}" for k, words in HEADINGS.items() for word in words.split(", ")
    ]
    for kind, words in tried.items():
        refused = [word for word in words if interface.meaning(kind, word) in (None, "nan", "")]
        assert not refused, refused
    tried |= dict.fromkeys(MEASURES.split(), groups)  # each measure takes only some groups
    return {
        kind: {word: read for word in words if (read := interface.meaning(kind, word))}
        for kind, words in tried.items()
    }


def layouts():
    found = {}
    for name, run in runs.RUNS.items():
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            found[name] = run()
    return found


def record(release):
    print(f"Recording {ipm.__file__}")
    (folder := RECORDS / release).mkdir(parents=True)  # refuses to replace a record
    warnings.simplefilter("ignore", ipm.FitWarning)
    warnings.simplefilter("ignore", ipm.InputWarning)
    record_fits(release)
    write(folder, "names", {module: interface.names(module) for module in interface.MODULES})
    write(folder, "commands", interface.commands())
    write(folder, "vocabulary", vocabulary(release))
    write(folder, "log_densities", log_densities(release))
    write(folder, "layouts", layouts())


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    record(sys.argv[1])
