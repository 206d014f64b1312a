import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from points.regles import adresse, communes

FILE = (
    "#Code_commune_INSEE;Nom_de_la_commune;Code_postal;Libellé_d_acheminement;Ligne_5\r\n"
    "02408;LAON;02000;LAON;\r\n2A004;AJACCIO;20167;AJACCIO;MEZZAVIA\r\n"
)


@pytest.mark.parametrize(
    ("typed", "voie", "code_postal", "commune"),
    [
        ("12 rue des Lilas 44000 Nantes", "12 RUE DES LILAS", "44000", "NANTES"),
        ("12, r. des Lilas, 44 000 NANTES, France", "12 RUE DES LILAS", "44000", "NANTES"),
        ("12bis av Foch - F-59000 Lille Cedex 2", "12 BIS AVENUE FOCH", "59000", "LILLE"),
        ("44000 Nantes, 3 B quai Fictif", "3 B QUAI FICTIF", "44000", "NANTES"),
        (
            "Mme Exemple\r\nRés. Fictive, Bât. C\r\n8 bd de l’Église appt 12\r\n02000\u00a0Laon",
            "8 BOULEVARD DE L'EGLISE",
            "02000",
            "LAON",
        ),
        ("5 rue du 8 Mai 1945, BP 70012, 21000 Dijon", "5 RUE DU 8 MAI 1945", "21000", "DIJON"),
        (
            "M. Exemple, 4, Le Bourg, 95700 Roissy-en-France",
            "4 LE BOURG",
            "95700",
            "ROISSY-EN-FRANCE",
        ),
        ("place Anatole France, 37000", "PLACE ANATOLE FRANCE", "37000", ""),
        ("7 rue Anatole France", "7 RUE ANATOLE FRANCE", "", ""),
        (
            "120 boulevard du Maréchal de Lattre de Tassigny 64000 Pau",
            "120 BD DU MAL DE LATTRE DE TASSIGNY",
            "64000",
            "PAU",
        ),
    ],
)
def test_an_address_as_it_is_said_or_pasted(typed, voie, code_postal, commune):
    parts = adresse.split(typed)
    assert (adresse.street(parts.head), parts.code_postal, parts.commune) == (
        voie,
        code_postal,
        commune,
    )


def test_spellings_of_a_town_share_a_key():
    assert adresse.town_key("Saint-Étienne") == adresse.town_key("ST ETIENNE")
    assert adresse.town_key("Paris 1er arrondissement") == "PARIS 01"


@given(st.text(max_size=80) | st.text("12 rueavRUE,.-'é\n44000", max_size=60))
def test_any_text_gives_a_street_that_xml_can_carry(typed):
    parts = adresse.split(typed)
    for text in (adresse.street(parts.head), adresse.line(typed), adresse.locality(parts.head)):
        assert text.isprintable()


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode("latin-1"),
        f"sep=;\nCodes postaux, 2026\n\n{FILE}Source : La Poste\n".encode(),
        FILE.replace("02000", '="02000"').replace("20167", "20 167,0").encode(),
        FILE.replace(";", ",").encode("utf-8-sig"),
        FILE.replace(";", "\t").replace("\n0", "\n").replace("\t0", "\t").encode("utf-16"),
    ],
)
def test_the_postcodes_file_however_it_was_saved(content):
    assert communes.read(content) == [
        ("02408", "02000", "LAON", "LAON"),
        ("2A004", "20167", "AJACCIO", "AJACCIO"),
        ("2A004", "20167", "AJACCIO", "MEZZAVIA"),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "colonne"), (b"PK\x03\x04\xff", "en CSV"), (FILE.encode() + b"1;X;2\n", "Ligne 4")],
)
def test_another_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(ValidationError, match=cause):
        communes.read(content)
