"""A clean table, written out in random layouts, units and languages, reads back the same."""

import csv
import io
import random
import warnings
from decimal import Decimal

import pytest

from ipm_bayes import InputError, InputWarning, read_inputs

WORDS = {
    "place": (["Province", "Region"], ["Région", "District"], ["Província"]),
    "measure": (["Indicator"], ["Indicateur"], ["Indicador"]),
    "sex": (["Sex"], ["Sexe"], ["Sexo"]),
    "value": (["Estimate", "Value"], ["Valeur"], ["Estimativa"]),
    "men": (["Men", "Males", "men aged 15-49"], ["Hommes", "Masculin"], ["Homens"]),
    "women": (["Women", "Female"], ["Femmes", "femmes de 15 à 49 ans"], ["Mulheres"]),
    "population": (["Population", "Adult population"], ["Population"], ["População"]),
    "prevalence": (["HIV prevalence"], ["Prévalence du VIH"], ["Prevalência do HIV"]),
    "art_coverage": (["ART coverage"], ["Couverture TAR"], ["Cobertura de TARV"]),
    "incidence": (["HIV incidence"], ["Incidence du VIH"], ["Incidência anual"]),
    "new_infections": (["New HIV infections"], ["Nouvelles infections"], ["Novas infecções"]),
    "lower": (["Lower", "lower bound"], ["Borne inférieure"], ["Limite inferior"]),
    "upper": (["Upper", "95% CI upper"], ["Borne supérieure"], ["Limite superior"]),
    "bounds": (["95% CI", "Confidence interval"], ["IC à 95 %"], ["IC 95%"]),
    -2: (["(%)", "percent"], ["(%)", "en pourcentage"], ["(%)", "percentagem"]),
    -3: (["per 1,000", "(‰)"], ["pour 1000"], ["por 1000 pessoas-ano"]),
    3: (["(thousands)", "('000)"], ["(en milliers)"], ["(milhares)"]),
    0: ([""],) * 3,
}
# Each measure's smallest step, its range in steps, and the powers of ten that it is printed in
MEASURES = {
    "population": (100, 900, 30_000, (0, 3)),
    "prevalence": (Decimal("0.001"), 3, 300, (-2,)),
    "art_coverage": (Decimal("0.01"), 30, 70, (-2,)),
    "incidence": (Decimal("0.00001"), 20, 1500, (-2, -3)),
    "new_infections": (10, 20, 900, (0, 3)),
}
SEXES = ("men", "women")


def clean_table(rng):
    measures = ["population", *rng.sample(list(MEASURES)[1:], rng.randint(1, 3))]
    table = {}
    for province in rng.sample(["Velmora", "Haute-Côte", "São Brintu", "Upper East"], 2):
        for measure in measures:
            step, least, most, _ = MEASURES[measure]
            for sex in SEXES:
                steps = rng.randint(least, most)
                ends = () if measure == "population" else (steps * 2 // 3, steps * 4 // 3)
                table[province, measure, sex] = tuple(
                    Decimal(step * each) for each in (steps, *ends)
                )
    return table


class Typist:
    def __init__(self, rng):
        self.language = language = rng.randrange(3)
        self.words = {key: rng.choice(options[language]) for key, options in WORDS.items()}
        self.power = {measure: rng.choice(entry[3]) for measure, entry in MEASURES.items()}
        self.signs_cells = rng.random() < 0.3
        self.marks = rng.choice([{",": ""}, {}] if language == 0 else [{",": " ", ".": ","}])
        self.dash = rng.choice(["-", " \N{EN DASH} ", (" to ", " à ", " a ")[language]])
        self.bounds = rng.choice([(), ("bounds",), ("lower", "upper")])  # in the estimate's cell

    def name(self, measure):
        is_in_cells = self.signs_cells and self.power[measure] == -2
        return f"{self.words[measure]} {'' if is_in_cells else self.words[self.power[measure]]}"

    def cells(self, measure, values):
        power = self.power[measure]
        texts = [f"{value.scaleb(-power).normalize():,f}" for value in values]
        estimate, *ends = (text.translate(str.maketrans(self.marks)) for text in texts)
        estimate += "%" * (self.signs_cells and power == -2)
        if not self.bounds:
            return [f"{estimate} ({self.dash.join(ends)})" if ends else estimate]
        return [estimate, *([self.dash.join(ends)] if len(self.bounds) == 1 else ends or ["", ""])]


def laid_out(rng, table, typist):
    """Each of the province, the measure and the sex goes down the side or across the top."""
    levels = [list(dict.fromkeys(key[axis] for key in table)) for axis in range(3)]
    names = [str, typist.name, typist.words.get]
    across = rng.choice([(), (2,), (1,), (1, 2), (2, 1), (0,)])
    down = [axis for axis in range(3) if axis not in across]
    rng.shuffle(down)

    def combinations(axes):
        found = [{}]
        for axis in axes:
            found = [known | {axis: level} for known in found for level in levels[axis]]
        return found

    stubs = [typist.words[("place", "measure", "sex")[axis]] for axis in down]
    roles = [typist.words[role] for role in ("value", *typist.bounds)]
    tops = [
        " ".join(names[axis](level) for axis, level in top.items()) for top in combinations(across)
    ]
    if across and (across == (0,) or rng.random() < 0.5):
        upper = [text for top in tops for text in (top, *[""] * len(typist.bounds))]
        grid = [[""] * len(stubs) + upper, stubs + roles * len(tops)]
    else:
        is_repeated = rng.random() < 0.5
        grid = [
            stubs
            + [
                text
                for top in tops
                for text in (
                    top or roles[0],
                    *(f"{top * is_repeated} {role}" for role in roles[1:]),
                )
            ]
        ]
    for side in combinations(down):
        row = [names[axis](level) for axis, level in side.items()]
        for top in combinations(across):
            key = tuple((side | top)[axis] for axis in range(3))
            row += typist.cells(key[1], table[key])
        grid.append(row)
    above = [["Zedland 2019"], []][: rng.randint(0, 2)]
    return above + grid + [[], ["Source: a made-up survey"]][: rng.randint(0, 2)]


def random_file(rng):
    table, typist = clean_table(rng), Typist(rng)
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(laid_out(rng, table, typist))
    return table, text.getvalue()


def test_random_layouts_read_back(saved, seeds=range(250)):
    for seed in seeds:
        table, text = random_file(random.Random(seed))
        try:
            found = read_inputs(saved(text), ages="15-49").table
        except InputError as error:
            pytest.fail(f"seed {seed}: {error}\n{text}")
        read = {
            (row.province, row.measure, row.group): tuple(
                v for v in (row.estimate, row.lower, row.upper) if v == v
            )
            for row in found.itertuples()
        }
        assert read == {key: tuple(map(float, values)) for key, values in table.items()}, text


def test_damaged_layouts_give_only_our_own_error(saved, seeds=range(300)):
    junk = [
        '"',
        ",",
        ";",
        "\n",
        "\n\n",
        "0",
        "-",
        "e99",
        "%",
        "(",
        "<",
        "*",
        "Total",
        "Men",
        "2019",
    ]
    refused = 0
    for seed in seeds:
        rng = random.Random(seed)
        text = random_file(rng)[1]
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(junk) + text[at + rng.choice([0, 1, 8, 40]) :]
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                read_inputs(saved(text), ages="15-49")
            except InputError:
                refused += 1
    assert 0 < refused < len(seeds)
