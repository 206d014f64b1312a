"""A customer's own record: its export, its erasure and its purge, and the proof they call for."""

import datetime as dt
import json

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from points.models import Autorisation, Client, Point
from points.services import clients, consultation, preuves
from portal import paris
from portal.compliance import customers, dossier, retention
from tests.support.archives import unzip
from tests.support.jobs import run_jobs
from tests.support.people import autoriser


def erase(user, client):
    customer = customers.gather(user=user, client_ids=[client.pk])
    customers.erase(user=user, customer=customer, with_proofs=False)
    run_jobs()


def test_a_prospect_is_exported_and_erased(client, administrateur):
    prospect = clients.creer(user=administrateur, nom="Zoé", telephone="0639980001")
    client.force_login(administrateur)
    found = client.get(reverse("compliance:conservation"), {"client": "06 39 98 00 01"})
    assert found.context["clients"] == [prospect]
    page = f"{reverse('compliance:client')}?client={prospect.pk}"
    files = unzip(client.post(page, {"exporter": 1}))
    assert json.loads(files["client.json"])["fiches"][0]["telephone"] == "0639980001"
    erase(administrateur, prospect)
    assert not Client.objects.exists()


def test_a_record_that_a_proof_refers_to_is_blanked_and_never_found_again(site, administrateur):
    signed = site.authorise("Zoé", 50, 10)
    clients.modifier(client=signed.client, user=site.user, email="z@example.org")
    site.fill(5)
    consultation.nommer(point=site.point, user=site.user, libelle="Chez Zoé")
    Point.objects.update(fourni_par_nous=True)
    erase(administrateur, signed.client)
    assert site.point.portefeuilles.get().libelle == ""
    assert Client.objects.values_list("nom", "email").get() == ("Client effacé", "")
    assert site.authorise("Zoé", 50, 0).client != signed.client


def test_erasure_spares_a_namesake_of_another_record_or_organisation(
    site, administrateur, partenaire
):
    ours = site.authorise("Zoé", 50, 10)
    theirs = site.authorise("Zoé", 50, 10, by=partenaire)
    namesake = autoriser(site.user, "GI123456", client_nom="Zoé")
    site.fill(5)
    erase(administrateur, theirs.client)
    assert set(Autorisation.objects.valid_on(paris.today())) == {ours, namesake}
    assert site.days() == [5]


def test_the_purge_forgets_idle_customers_with_their_data(site):
    def known(nom, expires=None):
        client = clients.creer(user=site.user, nom=nom, telephone="0639980001")
        if expires is not None:
            site.authorise(nom, 5000, 4000, expires, client=client)

    for nom, expires in (("prospect", None), ("valid", -1), ("lapsed", 400), ("forgotten", 3000)):
        known(nom, expires)
    Client.objects.update(modifie_le=timezone.now() - dt.timedelta(days=400))
    known("recent")

    assert retention.purge(by=None)[0].clients == 3
    left = dict(Client.objects.values_list("nom", "telephone"))
    assert left == {"valid": "0639980001", "lapsed": "", "recent": "0639980001"}
    assert retention.dry_run().clients == 0


def test_the_audit_file_asks_for_the_proof_that_the_mode_calls_for(site, auditeur, client):
    oral = site.authorise("Zoé", 50, 10, mode="oral", preuve_reference="APPEL-7")
    note = SimpleUploadedFile("note.pdf", b"%PDF-1.4")
    preuves.joindre(autorisation=oral, user=site.user, fichier=note)
    site.fill()
    made = dossier.prepare(user=auditeur, points=[site.prm], du=site.day(1), au=site.day(0))
    files = {name: b"".join(chunks).decode() for name, chunks in dossier.export(made)}
    assert "(enregistrement de l’appel, APPEL-7)" in files["resume.html"]
    assert "Accord oral enregistré" in files["autorisations.csv"]
