"""The rules, with Annex B as it is seeded, on a fixed day."""

import dataclasses
import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from demandes import saisie
from demandes.models import Bareme
from demandes.models.chf import CHAMPS
from demandes.regles import calendrier
from demandes.regles.bilan import Recevabilite
from demandes.selectors import controles

TODAY = dt.date(2027, 3, 10)


@pytest.fixture
def juger(db):
    """Error codes, then warning codes after a tilde."""
    general = dataclasses.replace(controles.contexte(), today=TODAY)

    def juger(chf, *, complet=False, **contexte):
        bilan = controles.controler(
            chf, complet=complet, general=dataclasses.replace(general, **contexte)
        )
        return [e.code for e in bilan.erreurs] + [f"~{a.code}" for a in bilan.avertissements]

    return juger


@pytest.mark.parametrize(
    ("tarif", "refused", "accepted", "warned"),
    [
        ("T1", [1_000_001], [0, 6_000], [6_001, 1_000_000]),
        ("T2", [0, 5_999, 10_000_001], [6_000, 300_000], [300_001, 10_000_000]),
        ("T3", [299_999, 200_000_001], [300_000, 5_000_000], [5_000_001, 200_000_000]),
        ("T4", [4_999_999, 600_000_001], [5_000_000, 600_000_000], []),
        ("TP", [4_999_999], [5_000_000, 10**12], []),
    ],
)
def test_annex_b_bounds_in_kwh(juger, tarif, refused, accepted, warned):
    chf = {"tarif_actuel": "TB", "tarif": tarif} | (
        {"cja_annuelle": 10**10} if tarif in ("T4", "TP") else {}
    )
    for values, codes in ((refused, ["DEM_COH199"]), (accepted, []), (warned, ["~car_elevee"])):
        assert [juger(chf | {"car_kwh": kwh}) for kwh in values] == [codes] * len(values)


def test_an_admins_threshold_applies_at_once(db):
    Bareme.objects.filter(tarif="T2").update(car_min_mwh=4)

    assert not controles.controler({"tarif_actuel": "T1", "tarif": "T2", "car_kwh": 4000}).erreurs


@pytest.mark.parametrize(
    ("tarif", "verdicts"),
    [("T1", "..~XX"), ("T2", "..~XX"), ("T3", "...~~"), ("T4", "XXX.."), ("TP", "XXX..")],
)
def test_annex_b_frequencies(juger, tarif, verdicts):
    chf = {"tarif": tarif, "tarif_actuel": tarif} | (
        {"cja_annuelle": 1} if "X" in verdicts[0] else {}
    )
    codes = {".": [], "~": ["~frequence_toleree"], "X": ["frequence_interdite"]}

    found = [juger(chf | {"frequence_releve": each}) for each in ("6M", "1M", "MM", "JJ", "JM")]
    assert found == [codes[verdict] for verdict in verdicts]


def cja(*dates):
    return {
        "date_demandee": "2027-03-31",
        "cja_journalieres": [{"date": d, "valeur": 9} for d in dates],
    }


def mois(date):
    return {"date_demandee": "2027-03-31", "cja_mensuelle": {"date": date, "valeur": 9}}


T4 = {"tarif_actuel": "T3", "tarif": "T4", "car_kwh": 7_300_000}
AUTO = {"option_prestation": "3", "index_releve": 0, "date_demandee": "2027-03-20"}
DISTANCE = {"vente_a_distance": True, "contrat_signe_le": "2027-03-09"}
CASES = [
    ({}, []),
    ({"tarif_actuel": "T2", "tarif": "T2"}, []),
    ({"tarif_actuel": "T2", "tarif": "T2", "car_kwh": 12_000}, ["~DEM_COH55"]),
    ({"tarif_actuel": "T2", "tarif": "T2", "car_kwh": 100}, ["~DEM_COH55", "~DEM_COH406"]),
    ({"tarif_actuel": "T1", "tarif": "T2"}, ["DEM_COH54"]),
    ({"tarif_actuel": "T1", "tarif": "T2", "car_kwh": "beaucoup"}, ["invalid"]),
    ({"tarif": "T2"}, ["~tarif_actuel_inconnu"]),
    ({"tarif": "T2", "car_kwh": 1}, ["~tarif_actuel_inconnu", "~DEM_COH199"]),
    ({"tarif": "TB"}, ["choix_invalide"]),
    ({"tarif_actuel": "T4", "tarif": "T4"}, ["cja_requise"]),
    ({"tarif_actuel": "T2", "tarif": "T2", "cja_annuelle": 5}, ["~cja_sans_objet"]),
    (cja("2027-03-31", "2028-03-30"), []),
    (cja("2027-03-30"), ["RG1"]),
    (cja("2027-04-01", "01/04/2027"), ["RG2"]),
    (cja("2028-03-31"), ["RG3"]),
    (cja(*(f"2027-04-0{day}" for day in range(1, 6))), []),
    (cja(*(f"2027-04-0{day}" for day in range(1, 7))), ["cja_trop_nombreuses"]),
    (cja(None), ["cja_incomplete"]),
    (cja("2027-04-01") | {"date_demandee": None}, ["cja_sans_date_demandee"]),
    (cja("2027-04-01") | {"date_demandee": "31/04/2027"}, ["invalid"]),
    (cja("2028-02-29") | {"date_demandee": "2027-03-10"}, []),
    (cja("2028-02-29", "2029-02-27") | {"date_demandee": "29/02/2028"}, []),
    (cja("2029-02-28") | {"date_demandee": "29/02/2028"}, ["RG3"]),
    ({"car_kwh": "12 MWh"}, ["invalid"]),
    (mois("2027-03"), []),
    (mois("02/2028"), []),
    (mois("2027-02"), ["RG6"]),
    (mois("mars 2028"), ["~RG6"]),
    (mois("avril 2028"), ["RG6"]),
    (T4 | {"cja_annuelle": 45}, ["~cja_insuffisante"]),
    (T4 | {"cja_annuelle": 19_999}, ["~cja_insuffisante"]),
    (T4 | {"cja_annuelle": 20_000}, []),
    ({"date_demandee": "2027-03-10"}, []),
    ({"date_demandee": "2027-03-09"}, ["date_passee"]),
    ({"frequence_releve": "JJ", "profil": "P012"}, ["~profil_incompatible"]),
    ({"frequence_releve": "MM", "profil": "p020"}, ["~profil_incompatible"]),
    ({"frequence_releve": "1M", "profil": "P013"}, ["profil_incompatible"]),
    ({"profil": "chauffage"}, ["choix_invalide"]),
    ({"frequence_releve": "6M", "option_prestation": "3"}, []),
    ({"frequence_releve": "1M", "compteur_coupe": "oui", "option_prestation": "3"}, []),
    ({"profil": "P011", "car_kwh": 5_999}, []),
    ({"profil": "P011", "car_kwh": 6_000}, ["~profil_inattendu"]),
    (AUTO | {"index_releve_date": "2027-03-05"}, []),
    (AUTO | {"index_releve_date": "2027-03-04"}, ["~index_ancien"]),
    (AUTO | {"index_releve_date": "2027-03-11"}, ["date_future"]),
    (AUTO, ["index_incomplet"]),
    (AUTO | {"option_prestation": 12}, ["index_sans_objet"]),
    ({"option_prestation": "12", "index_client_date": "2027-03-10"}, ["index_incomplet"]),
    ({"frequence_releve": "6M", "option_prestation": "1"}, ["plage_requise"]),
    ({"frequence_releve": "6M", "option_prestation": "12"}, []),
    ({"frequence_releve": "1M", "compteur_coupe": "oui"}, ["plage_requise"]),
    ({"plage": "NUIT"}, ["plage_inconnue"]),
    ({"contact_code_acces": "123456"}, ["~texte_tronque"]),
    ({"contact_telephone": "06 39 98 00"}, ["telephone_invalide"]),
    ({"siret": "000 000 018 00002", "naf": "10.71c"}, []),
    ({"siret": "00000001800003", "naf": "107C"}, ["siret_invalide", "naf_invalide"]),
    ({"nom": "Fictive", "raison_sociale": "Fictive SA"}, ["particulier_ou_professionnel"]),
    ({"email": "camille@", "code_postal": "7501"}, ["email_invalide", "code_postal_invalide"]),
    ({"courrier_code_postal": "B-1000", "courrier_pays": "Belgique"}, []),
    ({"offre_historique": True}, ["offre_historique_reservee"]),
    (DISTANCE | {"date_demandee": "2027-03-23"}, ["~delai_retractation"]),
    (DISTANCE | {"date_demandee": "2027-03-24"}, []),
    (DISTANCE | {"date_demandee": "2027-03-23", "execution_anticipee": True}, []),
    (DISTANCE | {"date_demandee": "2027-03-23", "type_client": "professionnel"}, []),
    ({"pce": "2,1E+13"}, ["notation_scientifique"]),
    ({"tarrif": "T2"}, ["champ_inconnu"]),
    ({"nom": "a\x00b", "prenom": "a" * 101}, ["texte_invalide", "trop_long"]),
]


def test_each_rule(juger):
    assert [(chf, juger(chf)) for chf, _ in CASES] == CASES


def test_what_is_missing_counts_only_for_sending(juger):
    assert juger({"pce": "GI000001"}, complet=True) == ["requis"] * 7


def test_what_the_guide_does_not_require_only_warns(juger):
    base = {"pce": "GI000001", "date_demandee": "2027-04-01", "raison_sociale": "Copropriété"}
    t2 = base | {"tarif_actuel": "T2", "tarif": "T2", "frequence_releve": "6M"}
    t4 = base | {"tarif_actuel": "T4", "tarif": "T4", "frequence_releve": "JJ", "cja_annuelle": 45}

    visite = juger(t2 | {"option_prestation": "1", "plage": "DM"}, complet=True)
    assert visite == ["~siret_absent", "~contact_absent", "~contact_absent"]
    assert juger(t4 | {"option_prestation": "12"}, complet=True)[1:] == ["~cja_insuffisante"]


def test_notice_and_offered_options_come_from_the_context(juger):
    bounds = {"preavis_min_jours": 4, "preavis_max_jours": 42}
    days = [TODAY + dt.timedelta(days=count) for count in (3, 4, 42, 43)]
    found = [juger({"date_demandee": day}, **bounds) for day in days]
    assert found == [["preavis_trop_court"], [], [], ["preavis_trop_long"]]

    gazpar = Recevabilite(TODAY, ("12",))
    assert juger({"option_prestation": "1"}, recevabilite=gazpar) == ["prestation_non_autorisee"]
    coupe = Recevabilite(TODAY, ("1",))
    assert juger({"frequence_releve": "1M"}, recevabilite=coupe) == ["plage_requise"]


def test_the_guides_two_mhs_examples(db):
    today, mhs = dt.date(2014, 3, 10), dt.date(2014, 3, 12)

    def imposee(**said):
        recevabilite = Recevabilite(today, **said)
        contexte = dataclasses.replace(controles.contexte(), today=today, recevabilite=recevabilite)
        return calendrier.date_imposee(contexte)

    assert imposee(mhs_demandee_le=mhs) == dt.date(2014, 3, 14)
    assert imposee(mhs_programmee_le=mhs) == mhs


def test_withdrawal_ends_on_a_working_day():
    # Fourteen days later is the Saturday before Easter Monday.
    assert calendrier.fin_de_retractation(dt.date(2027, 3, 13)) == dt.date(2027, 3, 30)


@pytest.mark.parametrize(
    ("champ", "clean", "spellings"),
    [
        ("pce", "GI000123", ["gi 000 123", "\ufeffGI000123 "]),
        ("contact_telephone", "0639980001", ["06 39 98 00 01", "+33 (0)6.39.98.00.01", 639980001]),
        ("telephone_fixe", "003225550100", ["+32 2 555 01 00"]),
        ("car_kwh", 12_000, ["12 000", "12\u202f000,0", 12_000.0, "12 000 kWh/an"]),
        ("cja_annuelle", 800, ["800kWh/j"]),
        ("index_client", 4200, ["4 200 m³", "04200 m3"]),
        ("tarif_actuel", "", ["Inconnu"]),
        ("civilite", "Mr", ["M.", "monsieur"]),
        ("option_prestation", "12", [12, "Télérelevé"]),
        ("code_postal", "01000", [1000, "01 000"]),
        ("date_demandee", dt.date(2027, 2, 1), ["01/02/2027", "1er février 2027", "2027-02-01"]),
    ],
)
def test_what_people_type_reads_like_clean_input(champ, clean, spellings):
    for typed in [clean, *spellings]:
        assert saisie.lire({champ: typed}) == ({champ: clean}, [])


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates().map(str)
ROWS = st.fixed_dictionaries({"date": SCALARS, "valeur": SCALARS})


def test_any_input_is_judged_and_what_is_read_reads_the_same_again(juger):
    @given(
        st.fixed_dictionaries(dict.fromkeys(CHAMPS, SCALARS | ROWS | st.lists(ROWS, max_size=2)))
    )
    @settings(max_examples=15)
    def check(brut):
        valeurs, erreurs = saisie.lire(brut)
        assert len(valeurs) + len(erreurs) == len(brut)
        assert saisie.lire(valeurs) == (valeurs, [])
        assert len(juger(brut, complet=True)) >= len(erreurs)

    check()
