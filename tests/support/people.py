"""A user for each role, an API client for any of them, and their authorisations."""

import datetime as dt

import pgtrigger
import pytest
from django.db import transaction
from rest_framework.test import APIClient

from points.models import Autorisation, AutorisationPoint, Portee
from points.services import clients
from portal import paris
from portal.accounts import tokens
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user


def _user_fixture(name, role, organisation=""):
    @pytest.fixture(name=name)
    def fixture(db):
        return ensure_user(username=name, role=role, organisation=organisation)

    return fixture


conseiller = _user_fixture("conseiller", Role.CONSEILLER)
gestionnaire = _user_fixture("gestionnaire", Role.GESTIONNAIRE)
auditeur = _user_fixture("auditeur", Role.AUDITEUR)
administrateur = _user_fixture("administrateur", Role.ADMIN)
partenaire = _user_fixture("partenaire", Role.PARTENAIRE, "Courtier A")
autre_partenaire = _user_fixture("autre_partenaire", Role.PARTENAIRE, "Courtier B")


def api_client(user, droits=()):
    client = APIClient()
    _, secret = tokens.issue(owner=user, nom="tests", by=None, droits=droits)
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {secret}")
    return client


def autoriser(user, *points, **fields):
    """A valid authorisation for every scope, unless `fields` says otherwise."""
    today = paris.today()
    defaults = {
        "client_nom": "Client Fictif",
        "portees": Portee.values,
        "signee_le": today - dt.timedelta(days=1),
        "expire_le": today + dt.timedelta(days=365),
        "titulaire_depuis": dt.date(2015, 1, 1),
        "preuve_reference": "MANDAT-1",
    }
    fields = defaults | fields
    if "client" not in fields:
        fields["client"] = clients.trouver_ou_creer(
            organisation_id=user.organisation_id,
            nom=fields["client_nom"],
            siret=fields.get("client_siret", ""),
            points=points,
        )
    autorisation = Autorisation.objects.create(
        organisation=user.organisation,
        creee_par=user,
        nombre_points=len(points),
        **fields,
    )
    AutorisationPoint.objects.bulk_create(
        AutorisationPoint(autorisation=autorisation, identifiant=point) for point in points
    )
    return autorisation


def expirer(autorisation):
    """Stands in for time passing: its last day was yesterday."""
    yesterday = paris.today() - dt.timedelta(days=1)
    autorisation.signee_le = min(autorisation.signee_le, yesterday)
    autorisation.expire_le = yesterday
    with transaction.atomic(), pgtrigger.ignore("points.Autorisation:is_final"):
        autorisation.save(update_fields=["signee_le", "expire_le"])


def reloaded(user):
    """The user as the database has them now: an instance keeps the permissions it has read."""
    return type(user).objects.get(pk=user.pk)
