"""Declarations made as partners and staff make them, with every date a number of days ago."""

import datetime as dt

from django.core.files.uploadedfile import SimpleUploadedFile

from points.models import PORTEES_ELECTRICITE
from points.services import autorisations
from portal import paris
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user, require_validation


def ago(days):
    return paris.today() - dt.timedelta(days=days)


def dates(moved_in, signed, expires):
    return {"titulaire_depuis": ago(moved_in), "signee_le": ago(signed), "expire_le": ago(expires)}


def declare(user, *points, moved_in=900, signed=100, expires=-200, **fields):
    usual = {"client_nom": "Alix Fictif", "portees": PORTEES_ELECTRICITE, "preuve_reference": "M-1"}
    return autorisations.declarer(
        user=user, points=points, **dates(moved_in, signed, expires), **usual | fields
    )


def renew(user, autorisation, moved_in=900, signed=0, expires=-300, **fields):
    return autorisations.renouveler(
        autorisation=autorisation,
        user=user,
        preuve_reference="M-2",
        **dates(moved_in, signed, expires),
        **fields,
    )


def proof(content=b"%PDF-1.4 fictif"):
    return SimpleUploadedFile("mandat.pdf", content)


def sur_validation():
    user = ensure_user(username="installateur", role=Role.PARTENAIRE, organisation="Installateur C")
    require_validation(organisation=user.organisation, by=None)
    return user
