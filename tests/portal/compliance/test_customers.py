import datetime as dt
import io
import json

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode

from demandes.services import preparation as demandes
from mesures.facturation import LigneFacturee
from mesures.services import acces, facturation
from mesures.services import collectes as mesures
from points.models import Autorisation, Point
from points.services import autorisations
from portal import paris
from portal.audit import chain
from portal.audit.models import Echange
from portal.jobs.models import Job
from tests.support import imports
from tests.support.archives import unzip
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.people import api_client, autoriser

PCE = "21000000000001"


@pytest.fixture
def admin(client, administrateur):
    client.force_login(administrateur)
    return client


def page_of(autorisation):
    return f"{reverse('compliance:client')}?{urlencode({'autorisation': autorisation.pk})}"


def erase(admin, autorisation, **options):
    response = admin.post(page_of(autorisation), {"confirmation": "on", **options})
    run_jobs()
    return admin.get(response.url).text


def tables_holding(text):
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            query = f'SELECT FROM "{table}" line WHERE line::text ILIKE %s OR line::text LIKE %s'
            cursor.execute(query, [f"%{text}%", f"%{text.encode().hex()}%"])
            if cursor.rowcount:
                yield table


@pytest.mark.parametrize("typed", ["zephyrine", "3000 0000 0000 02"])
def test_a_customer_is_found_by_name_or_point(site, admin, typed):
    site.authorise("Zéphyrine Fictive", 50, 10)
    assert "Zéphyrine" in admin.get(reverse("compliance:conservation"), {"client": typed}).text


def test_erasure_with_proofs_leaves_the_name_nowhere(site, admin):
    body = {
        "points": [site.prm, PCE],
        "client_nom": "Zephyrine Fictive",
        "portees": ["donnees_contractuelles", "changement_fournisseur"],
        "signee_le": site.day(1),
        "expire_le": site.day(-9),
        "titulaire_depuis": site.day(90),
        "preuve_reference": "M-1",
    }
    api_client(site.user).post("/api/v1/autorisations/", body, headers={"Idempotency-Key": "k"})
    site.fill(5)
    demandes.creer(user=site.user, donnees={"pce": PCE, "prenom": "Zephyrine", "nom": "FICTIVE"})
    assert {"points_autorisation", "demandes_demande", "api_idempotence"} <= set(
        tables_holding("Zephyrine")
    )
    head = chain.verify()

    assert "Effacement fait, sur 2 points." in erase(
        admin, Autorisation.objects.get(), preuves="on"
    )
    assert list(tables_holding("Zephyrine")) == []
    assert not Point.objects.exists()
    assert chain.verify(head)


def test_erasure_reaches_the_rows_that_imports_still_hold(site, admin, gestionnaire):
    theirs = site.authorise("Zephyrine Fictive", 50, 10)
    rows = [
        imports.site("123", "FICTIVE zephyrine"),
        imports.site(imports.prm(1), "Zephyrine Fictive"),
        imports.site(site.prm, "Mme Zephyrine F.", portees="?"),
        imports.site(imports.prm(2), "Garage Fictive"),
    ]
    lot = imports.deposer(gestionnaire, imports.as_csv(imports.HEADERS, *rows))
    lot.nom = "Sites de Zephyrine.csv"
    lot.save()
    gas = imports.as_csv(["PCE", "Prénom", "Nom"], ["45", "Zephyrine", "Fictive"])
    imports.deposer(gestionnaire, gas, "demandes")
    erase(admin, theirs)
    assert list(tables_holding("Zephyrine")) == []
    assert imports.sorts(lot) == ["rejetee"] * 3 + ["prete"]


def test_an_export_has_their_imported_rows_but_not_a_namesake_s(site, admin, gestionnaire):
    theirs = site.authorise("Alix Fictif", 50, 10, preuve_reference="M-1")
    site.authorise("Alix Fictif", 50, 5, client_siret=imports.SIRET)
    rows = [
        [site.prm, "FICTIF Alix", "", "M-2"],
        ["123", "Alix Fictif", "", "m-1"],
        [imports.prm(1), "Garage A. F.", imports.SIRET, "M-3"],
        [imports.prm(2), "Alix Fictif", "", "M-4"],
        [site.prm, "Billie", "", "M-1"],
    ]
    imports.deposer(gestionnaire, imports.as_csv(["PRM", "Client", "SIRET", "Mandat"], *rows))
    exported = unzip(admin.post(page_of(theirs), {"exporter": 1}))["imports.csv"].decode()
    cells = [line.split(";")[1:] for line in exported.splitlines()]
    assert [(line, value) for line, column, value in cells if column == "Client"] == [
        ("2", "FICTIF Alix"),
        ("3", "Alix Fictif"),
        ("4", "Garage A. F."),
    ]
    assert ["3", "PRM", "123"] in cells


def test_by_default_only_what_proves_a_call_is_kept(site, admin):
    unused = site.authorise("fictive, zéphyrine", 50, 20)
    used = site.authorise("Zéphyrine Fictive", 50, 10)
    site.fill(5)
    assert "Cochez cette case" in admin.post(page_of(unused)).text
    assert site.days() == [5]
    assert "gardées comme preuves\u00a0: 1" in erase(admin, unused)
    assert Autorisation.objects.get(revoquee_le__isnull=False) == used
    assert (site.days(), Echange.objects.get().reponse) == ([], "")


@pytest.mark.parametrize(("who", "left", "fiche"), [(0, [5, 100], True), (1, [101, 200], False)])
def test_the_other_occupant_loses_nothing(site, admin, who, left, fiche):
    occupants = [site.authorise("Alix", 300, 250, 20), site.authorise("Billie", 100, 90)]
    site.fill(200, 101, 100, 5)
    erase(admin, occupants[who])
    assert site.days() == left
    assert bool(Point.objects.get().protege_consulte_le) is fiche
    assert Autorisation.objects.get(pk=occupants[1 - who].pk).revoquee_le is None


def test_another_name_on_the_same_days_is_left_to_a_person(site, admin, partenaire):
    ours = site.authorise("Alix Fictif", 300, 250)
    theirs = site.authorise("M. A. Fictif", 300, 10, by=partenaire)
    site.fill(5)
    assert "Est-ce le même client" in admin.get(page_of(ours)).text
    erase(admin, ours)
    assert site.days() == [5]
    erase(admin, theirs)
    assert site.days() == []


def test_someone_else_s_draft_on_the_same_pce_stays(conseiller, admin):
    draft = demandes.creer(user=conseiller, donnees={"pce": PCE, "nom": "Billie"})
    erase(admin, autoriser(conseiller, PCE, client_nom="Alix"))
    draft.refresh_from_db()
    assert draft.nom == "Billie"


def test_erasure_waits_for_a_reply_on_its_way(site, admin):
    autorisation = site.authorise("Alix", 50, 10)
    site.fill(5)
    Echange.objects.update(issue=Echange.Issue.SANS_REPONSE)
    assert "Un appel est en cours" in erase(admin, autorisation)
    Echange.objects.update(issue=Echange.Issue.SUCCES)
    run_jobs(skip_waits=True)
    assert site.days() == []


def test_erasure_stops_a_collection_that_waits(site, admin):
    autorisation = site.authorise("Alix", 50, 10)
    site.fill()
    job = mesures.collecter_historique(user=site.user, point=site.point).job
    Job.objects.update(executer_le=timezone.now() + dt.timedelta(hours=1))
    erase(admin, autorisation)
    job.refresh_from_db()
    assert (job.etat, Point.objects.count()) == ("annulee", 0)


@pytest.mark.parametrize(("who", "theirs", "other"), [(0, 70101, 70100), (1, 70100, 70101)])
def test_an_export_holds_one_occupant_s_data(site, admin, who, theirs, other):
    occupants = [site.authorise("Alix", 300, 250), site.authorise("Billie", 100, 90)]
    site.fill(101, 100)
    autorisations.revoquer(autorisation=occupants[who], user=site.user)
    files = unzip(admin.post(page_of(occupants[who]), {"exporter": 1}))
    mesures = files[f"points/{site.prm}/mesures.csv"].decode()
    assert f",{theirs},W" in mesures
    assert f",{other},W" not in mesures
    fiche = json.loads(files[f"points/{site.prm}/fiche.json"])
    assert bool(fiche["segment"]) is bool(who)
    assert ("********" in str(fiche)) is bool(who)
    assert not any(occupants[1 - who].client_nom.encode() in data for data in files.values())
    assert recorded("client.exporte")[0].details["autorisations"] == [occupants[who].pk]


def test_the_command_exports_and_erases(site, administrateur, tmp_path):
    autorisation = site.authorise("Alix", 50, 10)
    site.fill(5)

    def run(*arguments, user="administrateur", pk=autorisation.pk):
        call_command(
            "retention", *arguments, f"--user={user}", f"--autorisation={pk}", stdout=io.StringIO()
        )

    run("export", f"--output={tmp_path / 'alix.zip'}")
    assert b"Alix" in unzip((tmp_path / "alix.zip").read_bytes())["lisez-moi.html"]
    with pytest.raises(CommandError, match="Il vous manque le droit"):
        run("erase", user="conseiller")
    with pytest.raises(CommandError, match="n’existe pas"):
        run("erase", pk=0)
    run("erase", "--dry-run")
    assert (site.days(), Job.objects.count()) == ([5], 0)
    run("erase")
    assert site.days() == []


def test_an_export_holds_the_bills_of_that_occupant_s_stay(site, admin):
    site.authorise("Alix", 300, 250)
    billie = site.authorise("Billie", 100, 90)
    site.fill(1)
    days = [paris.today() - dt.timedelta(days=ago) for ago in (130, 100, 70)]
    lignes = [
        LigneFacturee(grille="distributeur", debut=debut, fin=fin, energie_wh=wh)
        for debut, fin, wh in zip(days, days[1:], (123_000, 456_000), strict=False)
    ]
    facturation.enregistrer(point=Point.objects.get(), lignes=lignes)
    files = unzip(admin.post(page_of(billie), {"exporter": 1}))
    billed = files[f"points/{site.prm}/facturation.csv"].decode()
    assert ("456000" in billed, "123000" in billed) == (True, False)


def test_an_export_holds_the_services_ordered_in_that_customer_s_name(site, admin, contrat):
    alix = site.authorise("Alix", 300, 250)
    billie = site.authorise("Billie", 100, 90)
    site.fill(1)
    acces.commander(user=site.user, point=site.point, types=["IDX"])
    run_jobs()
    files = unzip(admin.post(page_of(billie), {"exporter": 1}))
    [service] = json.loads(files["services.json"])["services"]
    assert (service["prm"], service["type"], service["clos_le"]) == (site.prm, "IDX", None)
    assert b"services.json" in files["lisez-moi.html"]
    assert "services.json" not in unzip(admin.post(page_of(alix), {"exporter": 1}))
