import datetime as dt

import lxml.html
import pytest
import trustme
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from demandes.models import Demande
from mesures.models import Collecte
from points.models import Changement, Point
from points.services import autorisations
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.desk import operators, today
from portal.desk.entries import Entry
from portal.desk.templatetags.desk import entry_list
from portal.jobs.models import Job
from portal.soap.models import Liaison
from portal.webhooks.models import Abonnement
from tests.support.people import autoriser

PRM = "30001642617347"


def add_demande(user, etat, **fields):
    return Demande.objects.create(
        pce=f"GI{Demande.objects.count():06}",
        etat=etat,
        numero=f"A{Demande.objects.count()}"
        if etat in ("attente_rdv", "date_demandee", "rdv_programme")
        else "",
        organisation=user.organisation,
        responsable=user,
        **fields,
    )


def add_collecte(user, etat):
    point, _ = Point.objects.get_or_create(prm=PRM)
    job = Job.objects.create(
        libelle="Collecte", etat=etat, user=user, organisation=user.organisation
    )
    return Collecte.objects.create(point=point, job=job, nature="historique")


@pytest.fixture
def busy_day(conseiller):
    for etat in ("issue_inconnue", "rejetee", "attente_rdv", "brouillon"):
        add_demande(conseiller, etat)
    add_demande(conseiller, "recevable", prete_le=timezone.now())
    point, now = add_collecte(conseiller, "echouee").point, timezone.now()
    Changement.objects.create(
        point=point, libelle="Puissance", apres="9 kVA", protege=True, avant_le=now, constate_le=now
    )
    autoriser(conseiller, "30001642610000")
    return autoriser(conseiller, PRM, expire_le=paris.today() + dt.timedelta(days=30))


def titles(user, mine=False):
    return {each.title: each.count for each in today.topics(user, timezone.now(), mine=mine)}


def test_everything_that_waits_is_listed_most_pressing_first(busy_day, gestionnaire):
    assert list(titles(gestionnaire).items()) == [
        ("À contrôler sur OMEGA", 1),
        ("Demandes rejetées", 1),
        ("Rendez-vous à prendre", 1),
        ("Prêtes à envoyer", 1),
        ("Autorisations qui expirent", 1),
        ("Collectes en échec", 1),
        ("Changements de contrat", 1),
    ]


def test_each_role_is_shown_only_what_it_can_act_on(busy_day, conseiller, auditeur, client):
    assert list(titles(conseiller, mine=False)) == [
        *("Demandes rejetées", "Demandes à terminer", "Autorisations qui expirent"),
        *("Collectes en échec", "Changements de contrat"),
    ]
    assert titles(auditeur) == {}
    client.force_login(auditeur)
    assert "Répondre à une demande d’Enedis" in client.get("/").text


def test_an_admin_hears_of_a_webhook_that_gave_up(administrateur, gestionnaire, partenaire):
    lost = Abonnement.objects.create(
        organisation=partenaire.organisation, url="https://example.org/"
    )
    lost.livraisons.create(type="point.modifie", data={}, etat="echouee")
    assert (titles(administrateur), titles(gestionnaire)) == ({"Webhooks en échec": 1}, {})


def test_each_topic_leads_to_a_list_that_has_it(client, busy_day, gestionnaire):
    client.force_login(gestionnaire)
    for topic in today.topics(gestionnaire, timezone.now(), mine=False):
        assert len(client.get(topic.url).context["listing"].page.rows) == 1, topic.url


def test_others_see_only_what_is_theirs(busy_day, gestionnaire, partenaire):
    assert titles(partenaire) == titles(gestionnaire, mine=True) == {}


def test_colleagues_with_the_same_rights_each_get_their_own(busy_day, conseiller):
    colleague = ensure_user(username="collegue", role=Role.CONSEILLER)
    add_demande(colleague, "non_recevable")
    assert "Non recevables" not in titles(conseiller, mine=True)
    assert titles(colleague, mine=True) == {"Non recevables": 1}


def test_the_page_follows_a_user_who_moves_to_a_partner(client, busy_day, conseiller, partenaire):
    client.force_login(conseiller)
    assert client.get("/?vue=equipe").context["topics"]
    User.objects.filter(pk=conseiller.pk).update(organisation=partenaire.organisation)
    assert client.get("/?vue=equipe").context["topics"] == []


def test_a_switch_shows_on_the_morning_that_it_is_due(conseiller, gestionnaire):
    add_demande(conseiller, "date_demandee", date_demandee=paris.today() + dt.timedelta(days=1))
    assert titles(gestionnaire) == {}
    tomorrow = paris.midnight(paris.today() + dt.timedelta(days=1))
    assert [each.title for each in today.topics(gestionnaire, tomorrow, mine=False)] == [
        "Prises d’effet à constater"
    ]


def test_the_date_missed_longest_ago_comes_first(conseiller, gestionnaire):
    ago = [paris.today() - dt.timedelta(days=days) for days in range(10)]
    booked = add_demande(conseiller, "rdv_programme", date_demandee=ago[9], rdv_date=ago[2])
    asked = add_demande(conseiller, "date_demandee", date_demandee=ago[5])
    [topic] = today.topics(gestionnaire, timezone.now(), mine=False)
    assert [each.identifier for each in topic.entries] == [asked.pce, booked.pce]


def test_every_text_of_a_row_stays_text():
    typed = '"><b>{0}'
    html = entry_list([Entry(typed, "zap", *[typed] * 5)], typed)
    row = lxml.html.fromstring(html)
    assert not row.findall(".//b")
    assert row.find(".//a").get("href") == typed
    assert " ".join(row.text_content().split()) == f"{typed}{typed} · {typed} {typed}"


def test_a_protected_change_goes_with_the_consent(client, busy_day, gestionnaire):
    client.force_login(gestionnaire)
    assert all("9 kVA" in client.get(url).text for url in ("/", "/changements/"))
    autorisations.revoquer(autorisation=busy_day, user=gestionnaire)
    assert not any("9 kVA" in client.get(url).text for url in ("/", "/changements/"))


def test_a_collection_done_again_no_longer_waits(busy_day, conseiller):
    add_collecte(conseiller, "terminee")
    assert "Collectes en échec" not in titles(conseiller)


def test_queries_do_not_grow_with_the_backlog(client, busy_day, gestionnaire):
    client.force_login(gestionnaire)
    client.get("/")
    counts = []
    for _ in range(2):
        for _ in range(6):
            add_demande(gestionnaire, "rejetee")
        with CaptureQueriesContext(connection) as captured:
            client.get("/")
        counts.append(len(captured))
    assert counts[0] == counts[1] <= 21


def enedis():
    return operators.health(timezone.now())[0]


def test_operator_health_follows_the_last_calls(client, conseiller, settings):
    assert enedis().label == "Non configuré"
    settings.SGE_URL = "http://127.0.0.1:1"
    assert enedis().label == "Aucun incident"
    Liaison.objects.create(operateur="SGE", echecs=1)
    assert enedis().label == "Perturbé"
    Liaison.objects.update(reprise_le=timezone.now())
    client.force_login(conseiller)
    assert "Enedis\u00a0: indisponible" in client.get("/").text


@pytest.mark.parametrize(
    ("days", "label"), [(61, "Aucun incident"), (59, "À renouveler"), (-1, "Certificat expiré")]
)
def test_a_certificate_is_announced_sixty_days_ahead(db, settings, tmp_path, days, label):
    end = timezone.now() + dt.timedelta(days=days)
    certificate = trustme.CA().issue_cert("portail.example", not_after=end)
    certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "client.pem")
    settings.SGE_URL, settings.SGE_CERT_FILE = "https://127.0.0.1:1", str(tmp_path / "client.pem")
    assert enedis().label == label


def test_an_account_that_loses_its_role_has_an_empty_home_page(client, busy_day, conseiller):
    client.force_login(conseiller)
    assert all(client.get("/", {"vue": vue}).context["topics"] for vue in ("moi", "equipe"))
    conseiller.groups.clear()
    for vue in ("moi", "equipe"):
        assert client.get("/", {"vue": vue}).context["topics"] == []
