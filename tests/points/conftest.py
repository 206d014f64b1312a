import datetime as dt

import pytest

from points.services import consultation
from portal import paris
from portal.sandbox.sge import catalogue
from tests.support.people import autoriser


@pytest.fixture
def site(sandbox, conseiller):
    """A C2 consulted under an authorisation, which is `site.accord`."""
    accord = autoriser(conseiller, catalogue.C2)
    point = consultation.consulter(prm=catalogue.C2, user=conseiller)
    point.accord = accord
    return point


@pytest.fixture
def body():
    """The fields that a declaration needs, and no more."""
    today = paris.today()
    return {
        "points": [catalogue.C5_BASE],
        "client_nom": "Éloïse Lœuvre",
        "portees": ["donnees_contractuelles", "mesures"],
        "signee_le": today - dt.timedelta(days=2),
        "expire_le": today + dt.timedelta(days=300),
        "titulaire_depuis": dt.date(2018, 5, 1),
        "preuve_reference": "MANDAT-7",
    }
