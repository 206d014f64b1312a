"""Protected values, and the remote-access key, on every surface of this app."""

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.db import connection
from django.urls import reverse

from points.models import CaracteristiquesReleve, Changement, StructureTarifaire, TeleAcces
from points.selectors import reading
from points.services import autorisations, consultation
from portal.audit.models import Evenement
from portal.errors import Conflict
from portal.sandbox.sge import catalogue
from tests.support.people import api_client, autoriser, expirer

KEY = catalogue.POINTS[catalogue.C2].cle
PLANTED = "SECRET-PLANTE"


def surfaces(site, user, client):
    """The body of each page, export, API answer and admin page that can show this point."""
    client.force_login(user)
    names = ("detail", "contrat", "comptage", "historique")
    pages = [reverse(f"points:{name}", args=[site.prm]) for name in names]
    pages += ["/points/", "/points/?export=csv"]
    for model in apps.get_app_config("points").get_models():
        if not model._meta.managed:
            continue
        pages.append(listed := reverse(f"admin:points_{model._meta.model_name}_changelist"))
        pages += [f"{listed}{row.pk}/change/" for row in model.objects.all()[:1]]
    routes = [f"/api/v1/points/{rest}" for rest in ("", f"{site.prm}/", f"{site.prm}/changements/")]
    api = api_client(user)
    responses = {url: client.get(url) for url in pages} | {url: api.get(url) for url in routes}
    assert {response.status_code for response in responses.values()} <= {200, 302}
    return {url: response.getvalue().decode() for url, response in responses.items()}


@pytest.mark.parametrize("end", ["revocation", "expiry"])
def test_protected_values_vanish_when_consent_ends(site, sandbox, administrateur, client, end):
    sandbox.sge.change(site.prm, puissance=900)
    accord = site.accord
    site = consultation.actualiser(point=site, user=administrateur)
    site.segment_code = site.segment_libelle = PLANTED
    site.save()
    StructureTarifaire.objects.update(formule_tarifaire_acheminement_code=PLANTED)
    CaracteristiquesReleve.objects.update(media_releve_libelle=PLANTED)
    TeleAcces.objects.update(numero_telephone=PLANTED)
    Changement.objects.update(avant=PLANTED)
    before = surfaces(site, administrateur, client)
    assert sum(PLANTED in body for body in before.values()) == 14
    assert [url for url, body in before.items() if KEY in body or "gAAAA" in body] == []
    if end == "expiry":
        expirer(accord)
    else:
        autorisations.revoquer(autorisation=accord, user=administrateur)
    after = surfaces(site, administrateur, client)
    assert [url for url, body in after.items() if PLANTED in body] == []


def test_filters_and_sorting_reveal_nothing(site, administrateur, client):
    other = autoriser(administrateur, catalogue.C5_BASE)
    consultation.consulter(prm=catalogue.C5_BASE, user=administrateur)
    client.force_login(administrateur)

    def listed(**query):
        return [row.prm for row in client.get("/points/", query).context["listing"].page.rows]

    assert listed(segment="C2") == [site.prm]
    assert listed(tri="puissance") == listed(tri="-segment") == [catalogue.C5_BASE, site.prm]
    for each in (site.accord, other):
        autorisations.revoquer(autorisation=each, user=administrateur)
    assert listed(segment="C2") == []
    assert listed(tri="puissance") == listed(tri="segment") == [site.prm, catalogue.C5_BASE]
    for guess in (
        "point/?segment_code=C2",
        "point/?structure_tarifaire__isnull=0",
        "releve/?media_releve_code__startswith=R",
    ):
        assert client.get(f"/admin/points/{guess}").status_code == 400


def test_the_key_is_in_no_table_even_after_it_changes(site, sandbox, conseiller):
    sandbox.sge.change(site.prm, cle=f"{KEY}-BIS")
    consultation.actualiser(point=site, user=conseiller)
    assert Changement.objects.filter(champ__endswith=".cle").exists()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT count(*) FROM "{table}" t WHERE strpos(t::text, %s) > 0', [KEY])
            assert cursor.fetchone() == (0,), table


def test_revealing_needs_the_permission_and_consent_and_is_journalled(
    site, conseiller, gestionnaire, client
):
    url = reverse("points:cle", args=[site.prm])
    meter = {"matricule": TeleAcces.objects.first().compteur.matricule}
    client.force_login(conseiller)
    assert client.post(url, meter).status_code == 403
    client.force_login(gestionnaire)
    assert client.get(url, meter).status_code == 405
    assert client.post(url, {"matricule": "autre"}).status_code == 404
    response = client.post(url, meter)
    assert KEY in response.text
    assert "no-store" in response["Cache-Control"]
    autorisations.revoquer(autorisation=site.accord, user=conseiller)
    assert client.post(url, meter).status_code == 403
    entry = Evenement.objects.get(action="cle.revelee")
    assert (entry.user, entry.point, entry.autorisation_id) == (
        gestionnaire,
        site.prm,
        site.accord.pk,
    )


def test_rotation(site, gestionnaire, settings):
    def reveal():
        matricule = TeleAcces.objects.first().compteur.matricule
        return reading.reveler_cle(prm=site.prm, matricule=matricule, user=gestionnaire)

    settings.ENCRYPTION_KEYS = ["first"]
    call_command("rotate_keys")
    settings.ENCRYPTION_KEYS = ["second", "first"]
    assert reveal() == KEY
    call_command("rotate_keys")
    settings.ENCRYPTION_KEYS = ["second"]
    assert reveal() == KEY

    settings.ENCRYPTION_KEYS = []
    with pytest.raises(CommandError, match="aucune clé"):
        call_command("rotate_keys")
    with pytest.raises(Conflict, match="Actualisez"):
        reveal()
    consultation.actualiser(point=site, user=gestionnaire)
    assert reveal() == KEY
