import datetime as dt
import random

import pytest
from django.core.exceptions import ValidationError

from points.regles import contact, titulaire
from points.regles.noms import Identite, cle, meme_client, meme_nom

TODAY = dt.date(2026, 3, 10)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Zéphyrine Fictive", "FICTIVE,  zephyrine"),
        ("Jean-Éloi Le Fictif", "LEFICTIF Jean Eloi"),
        ("Chloé D’Exemple", "Dexemple Chloe"),
        ("Mme Alix Cœur", "alix coeur"),
        ("M. Alix Fictif", "Monsieur FICTIF Alix"),
        ("Alix M'Fictif", "Mfictif Alix"),
        ("S.A.R.L. Fictif & Cie", "Fictif et compagnie"),
        ("Garage St-Exemple", "GARAGE SAINT EXEMPLE SAS"),
        ("Søren Straße", "STRASSE Soren"),
        ("李 明", "明 李"),
        ("???", "???"),
    ],
)
def test_the_same_name(a, b):
    assert meme_nom(a, b)
    assert meme_nom(b, a)
    assert cle(a) == cle(b)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Alix Dupond", "Alix Dupont"),
        ("Marie Fictif", "Aimer Fictif"),
        ("Alix Fictif", "Fictif"),
        ("M. Fictif", "Mme Fictif"),
        ("SCI Fictif", "SARL Fictif"),
        ("Café Fictif", "Café Fictif et Fils"),
        ("Garage 12", "Garage 21"),
        ("李 明", "王 明"),
        ("Mme", "M."),
        ("", ""),
        ("???", "!!!"),
    ],
)
def test_another_name(a, b):
    assert not meme_nom(a, b)
    assert not meme_nom(b, a)


def test_any_order_case_and_joining_is_the_same_name_and_any_other_letter_is_not():
    dice = random.Random(12)
    for _ in range(300):
        words = ["".join(dice.choices("bdéèfilnoçu", k=dice.randint(2, 6))) for _ in range(4)]
        name, (first, *others) = " ".join(words), dice.sample(words, 4)
        retyped = first + "".join(dice.choice(["", " ", "-", ", "]) + word for word in others)
        assert meme_nom(name, retyped.upper()), (name, retyped)
        assert not meme_nom(name, "z" + retyped[1:])


def test_two_sirets_decide_whatever_the_names():
    assert meme_client(Identite("Fictif", "1" * 14), Identite("Enseigne", "1" * 14))
    assert not meme_client(Identite("Fictif", "1" * 14), Identite("Fictif", "2" * 14))
    assert meme_client(Identite("Fictif", "1" * 14), Identite("FICTIF"))


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        *(
            (typed, "0639980001")
            for typed in (
                "06 39 98 00 01",
                "06.39.98.00.01",
                "+33 6 39 98 00 01",
                "+33 (0)6 39 98 00 01",
                "0033639980001",
                "33639980001",
                "639980001",
            )
        ),
        ("03 30 00 00 01", "0330000001"),
        ("00 32 470 00 00 01", "+32470000001"),
        ("06 39", ""),
        ("bientôt", ""),
    ],
)
def test_a_phone_number_is_stored_one_way(typed, stored):
    assert contact.telephone(typed) == stored


@pytest.mark.parametrize(
    ("typed", "day"),
    [
        ("2019", "2019-12-31"),
        (" depuis 2019 ", "2019-12-31"),
        ("02/2020", "2020-02-29"),
        ("2021-02", "2021-02-28"),
        ("Août 2019", "2019-08-31"),
        ("juin-19", "2019-06-30"),
        ("15/06/2019", "2019-06-15"),
        ("2019-06-15", "2019-06-15"),
        ("2026", "2026-03-10"),
        ("mars 2026", "2026-03-10"),
        ("04/2026", "2026-04-01"),
    ],
)
def test_a_year_or_a_month_is_its_last_day(typed, day):
    assert titulaire.lire(typed, TODAY) == dt.date.fromisoformat(day)


@pytest.mark.parametrize("typed", ["13/2019", "19", "1850", "longtemps", "31/02/2019", "jui 2019"])
def test_what_is_no_date_is_refused(typed):
    with pytest.raises(ValidationError, match="une année"):
        titulaire.lire(typed, TODAY)
