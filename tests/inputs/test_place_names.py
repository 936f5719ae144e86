"""Names that mean one place are paired, and names of different places never are."""

import random
import string

import pytest

from ipm_bayes.inputs.provinces import Match, same_places


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("North", "Northern Region"),
        ("Nord", "northern"),
        ("Région de l'Extrême-Nord", "Far North"),
        ("Northwestern", "North-West Province"),
        ("Sud-Ouest", "South Western"),
        ("Província da Zambézia", "ZAMBEZIA"),
        ("Cidade de Maputo", "Maputo City"),
        ("Nord-Kivu", "Kivu North"),
        ("Nkhatabay District", "Nkhata Bay"),
        ("VÃ©lmora", "Vélmora"),
        ("V√©lmora", "Velmora"),
        ("ProvÃncia de Tete", "Tete"),
        ("Tash?nga", "Tashénga"),
        ("Tash??nga", "Tashenga"),
        ("R\ufffdgion de S\ufffdgou", "Ségou"),
        ("SÃO TOMÉ", "Sao Tome"),
    ],
)
def test_other_spellings_are_matched(one, other):
    assert same_places([one, "Hills"], ["Lakes", other]) == {one: Match(other, False)}
    assert same_places([other], [one]) == {other: Match(one, False)}


@pytest.mark.parametrize("typo", ["Gambela", "Gambellla", "Gamballa", "Gamblela Region"])
def test_a_typo_is_matched_as_a_guess(typo):
    assert same_places([typo], ["Gambella", "Amhara"]) == {typo: Match("Gambella", True)}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("North", "North East"),
        ("North", "North-Western"),
        ("North", "South"),
        ("Est", "West"),
        ("Eastern", "Western"),
        ("Centre", "Centre-Est"),
        ("Centre-Est", "Centre-Ouest"),
        ("Lilongwe", "Lilongwe City"),
        ("Maputo Província", "Maputo Cidade"),
        ("Buganda 1", "Buganda 2"),
        ("Buganda I", "Buganda II"),
        ("Region A", "Region B"),
        ("Region", "Province"),
        ("Mwanza", "Nyanza"),
        ("Gambia", "Zambia"),
        ("Ondo", "Onda"),
        ("???", "Est"),
        ("-", "+"),
    ],
)
def test_different_places_are_not(one, other):
    assert same_places([one], [other]) == same_places([other], [one]) == {}


def test_a_name_that_could_be_two_places_is_left():
    assert same_places(["Kibale"], ["Kabale", "Kibaale"]) == {}
    assert same_places(["Kabale", "Kibaale"], ["Kibale"]) == {}
    assert same_places(["Centro"], ["Centre", "Central"]) == {}


def test_a_place_with_its_own_match_is_not_given_another():
    assert same_places(["Kibale", "Kabale"], ["Kabale"]) == {"Kabale": Match("Kabale", False)}


def test_decorated_names_find_their_own_place_in_any_order():
    rng = random.Random(1)
    stems = ["".join(rng.choices(string.ascii_lowercase, k=8)) for _ in range(300)]
    points = {"": "", "North": "Nord", "North East": "Nord-Est", "City": "Ville"}
    truth = {
        f"Province de {stem.upper()} {french}": f"{english} {stem}"
        for stem in stems
        for english, french in points.items()
    }
    known = rng.sample(list(truth.values()), 900)
    found = {name: match.name for name, match in same_places(truth, known).items()}
    assert found == {name: place for name, place in truth.items() if place in known}
