"""One partner's records of every kind, and a way to ask for any route about them as anyone."""

import copy
import datetime as dt
import re
from types import SimpleNamespace

from django.contrib.auth.models import Group
from django.contrib.contenttypes.models import ContentType
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client
from django.urls import reverse

from demandes.services import preparation as demandes
from mesures.periode import Periode
from mesures.series import COURBE
from mesures.services import acces, classement, facturation
from mesures.services import collectes as mesures
from points import jobs
from points.models import Compteur, Conflit
from points.services import communes, preuves
from points.services import consultation as points
from portal import paris
from portal.accounts import tokens
from portal.accounts.models import Organisation
from portal.audit import chain
from portal.sandbox.omega.catalogue import GAZPAR
from portal.sandbox.sge.catalogue import C2
from portal.webhooks.models import Abonnement, Livraison
from tests.access.expectations import ANONYMOUS
from tests.support import imports, published
from tests.support.archives import unzip
from tests.support.demandes import chf
from tests.support.jobs import run_jobs
from tests.support.journal import recorded
from tests.support.people import api_client, autoriser

CUSTOMER = "Zephyrine"
BULK_ACTIONS = {
    "points:liste": "actualiser",
    "points:autorisations": "revoquer",
    "points:conflits": "ecarter",
    "demandes:liste": "verifier",
}
_WRITE = re.compile(r'\b(?:INSERT INTO|DELETE FROM|UPDATE(?= \S+ SET)) "?(\w+)')
_TOKEN_USED = 'UPDATE "accounts_jeton" SET "utilise_le"'
_RESULT_KEPT = 'UPDATE "mesures_storedledger" SET "details"'
_BOOKKEEPING = {"audit_evenement", "django_session", "api_quota", "accounts_cache"}


class World:
    def __init__(self, users):
        self.users = users
        self.periode = Periode(*(paris.today() - dt.timedelta(days=ago) for ago in (6, 4)))
        self.records = self._records(users["partenaire"])
        self.clients = {ANONYMOUS: (Client(), Client())}
        for name, user in users.items():
            browser = Client()
            browser.force_login(user)
            self.clients[name] = browser, api_client(user)

    def _records(self, owner):
        abonnement = Abonnement.objects.create(
            organisation=owner.organisation, url="https://example.org/"
        )
        autorisation = autoriser(owner, C2, GAZPAR, client_nom=CUSTOMER)
        proof = SimpleUploadedFile("mandat.pdf", f"%PDF-1.4 {CUSTOMER}".encode())
        preuves.joindre(autorisation=autorisation, user=owner, fichier=proof)
        point = points.consulter(prm=C2, user=owner)
        collecte = mesures.collecter(user=owner, point=point, key=COURBE, periode=self.periode)
        facturation.actualiser(user=owner, point=point)
        commande_services = acces.commander(user=owner, point=point, types=["CDC"])
        communes.charger(content=b"Code INSEE;Commune;Code postal\n44109;NANTES;44000", user=None)
        ranking = classement.classer(user=owner)
        rows = imports.as_csv(imports.HEADERS, imports.site(imports.prm(1), CUSTOMER))
        lot = imports.deposer(self.users["gestionnaire"], rows)
        fichier, commande = published.order_and_report(self.users["gestionnaire"], C2, self.periode)
        run_jobs()
        chain.seal()
        # Rows that admin may change, unlike the standard roles and the supplier.
        Group.objects.create(name="Imports")
        Organisation.objects.create(nom="Courtier C")
        return {
            "point": point,
            "autorisation": autorisation,
            "client": autorisation.client,
            "conflit": Conflit.objects.create(couvert=autorisation.points.first()),
            "collecte": collecte,
            "commande_services": commande_services,
            "classement": ranking,
            "lot": lot,
            "fichier": fichier,
            "commande": commande,
            "abonnement": abonnement,
            "serie": point.series.get(),
            "job": jobs.actualiser_lot(prms=[C2], user=owner),
            "demande": demandes.creer(user=owner, donnees=chf(nom=CUSTOMER)),
            "jeton": tokens.issue(owner=owner, nom=CUSTOMER, by=owner)[0],
            "livraison": Livraison.objects.filter(abonnement=abonnement).first(),
            "call": recorded("soap.appel")[0],
        }

    def row(self, model):
        """The latest row of a model, or None."""
        return model._base_manager.order_by("pk").last()

    def url(self, route, on=""):
        row = self.row(route.model) if route.model else self.records.get(on)
        values = {
            **dict.fromkeys(("pk", "id", "object_id"), row.pk if row else 0),
            "prm": C2,
            "etape": "client",
            "nature": "points",
            "numero": 2,
            "app_label": "audit",
            "uidb36": "0",
            "key": "0",
            "url": "inconnu",
        }
        if route.name == "admin:auth_user_password_change":
            values["id"] = self.users["conseiller"].pk
        elif route.name == "admin:view_on_site":
            point = self.records["point"]
            values |= {
                "content_type_id": ContentType.objects.get_for_model(point).pk,
                "object_id": point.pk,
            }
        arguments = {name: values[name] for name in route.parameters}
        if route.name.endswith(route.pattern):  # It has no name to reverse.
            return "/" + re.sub(
                r"<path:(\w+)>|\(\?P<(\w+)>.*",
                lambda m: str(arguments[m[1] or m[2]]),
                route.pattern,
            )
        return reverse(route.name, kwargs=arguments)

    def body(self, name):
        """What gets a POST past its form, to the check of rights behind it."""
        if name in ("points:cle", "api:point-reveler-cle"):
            return {"matricule": Compteur.objects.exclude(parametres_tele_acces=None)[0].matricule}
        if name == "api:point-rechercher":
            return {"siret": "0" * 14}
        return {"action": BULK_ACTIONS[name]} if name in BULK_ACTIONS else None

    def query(self, on):
        """Enough for the routes that read measures."""
        if on not in ("point", "autorisation"):
            return {}
        debut, fin, serie = self.periode.debut, self.periode.fin, self.records["serie"].pk
        api = {"type": "COURBE", "grandeur": "PA", "debut": debut, "fin": fin}
        return api | {"serie": serie, "du": debut, "au": fin, "maille": "jour", "format": "csv"}

    def ask(self, who, method, url, data=None, **headers):
        """The whole answer. Whatever the request did is undone, and listed in `wrote`."""
        browser, api = self.clients[who]
        cookies, wrote = copy.deepcopy(browser.cookies), set()

        def watch(execute, sql, *arguments):
            if not sql.startswith((_TOKEN_USED, _RESULT_KEPT)):
                wrote.update(_WRITE.findall(sql))
            return execute(sql, *arguments)

        client = api if url.startswith("/api/") else browser
        savepoint = transaction.savepoint()
        with connection.execute_wrapper(watch):
            response = getattr(client, method)(url, data, headers=headers)
            content = response.getvalue()
        transaction.savepoint_rollback(savepoint)
        transaction.savepoint_commit(savepoint)  # Or PostgreSQL would nest thousands of them.
        browser.cookies = cookies
        if content.startswith(b"PK"):
            content = b"".join(unzip(content).values())
        return SimpleNamespace(
            status=response.status_code,
            location=response.get("Location", ""),
            text=content.decode(errors="replace"),
            wrote=wrote - _BOOKKEEPING,
        )
