import datetime as dt

from django.utils import timezone

from points import tasks
from points.models import Autorisation, Point
from points.services import consultation
from portal import paris
from portal.webhooks.models import Abonnement, Livraison
from tests.support.people import autoriser, expirer


def subscribe(*users):
    for user in users:
        Abonnement.objects.create(organisation=user.organisation, url="https://example.org/hook")


def told():
    found = list(Livraison.objects.values_list("abonnement__organisation__nom", "data"))
    Livraison.objects.all().delete()
    return sorted(found, key=lambda each: each[0])


def test_a_protected_change_is_told_only_under_an_authorisation(
    site, sandbox, partenaire, autre_partenaire
):
    subscribe(partenaire, autre_partenaire)
    autoriser(partenaire, site.prm)
    consultation.consulter(prm=site.prm, user=partenaire)
    assert told() == []
    sandbox.sge.change(site.prm, etat="INACCE")
    consultation.consulter(prm=site.prm, user=partenaire)
    data = {"prm": site.prm}
    assert told() == [("Courtier A", data)]

    consultation.consulter(prm=site.prm, user=autre_partenaire)
    sandbox.sge.change(site.prm, puissance=900)
    consultation.consulter(prm=site.prm, user=partenaire)
    assert told() == [("Courtier A", data)]
    sandbox.sge.change(site.prm, etat="SERVC")
    consultation.consulter(prm=site.prm, user=partenaire)
    assert told() == [("Courtier A", data), ("Courtier B", data)]


def test_an_expiry_is_announced_once_to_its_organisation(partenaire, autre_partenaire):
    subscribe(partenaire, autre_partenaire)
    last_day = paris.today() + dt.timedelta(days=30)
    soon = autoriser(partenaire, "GI000001", expire_le=last_day)
    autoriser(partenaire, "GI000002", expire_le=last_day + dt.timedelta(days=1))
    autoriser(partenaire, "GI000003", expire_le=last_day, revoquee_le=timezone.now())
    tasks.suivre_les_echeances()
    tasks.suivre_les_echeances()
    assert told() == [("Courtier A", {"autorisation": soon.pk, "expire_le": str(last_day)})]


def test_an_expiry_reaches_incremental_sync_once(site):
    expirer(site.accord)
    Autorisation.objects.update(modifie_le=timezone.now() - dt.timedelta(days=9))
    for expected in (1, 0):
        since = timezone.now()
        tasks.suivre_les_echeances()
        for model in (Point, Autorisation):
            assert model.objects.filter(modifie_le__gte=since).count() == expected
