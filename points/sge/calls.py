"""SGE's ConsultationDonneesTechniquesContractuelles v1.0."""

from pathlib import Path

from django.conf import settings

from points.fiche.layout import Fiche
from points.models import Autorisation, Portee
from points.sge import parser
from portal.accounts.models import User
from portal.soap import sge, transport

WSDL = Path(__file__).parent / "wsdl" / "consultation-point-v1.0.wsdl"
PATH = "/ConsultationDonneesTechniquesContractuelles/v1.0"
OPERATION = "consulterDonneesTechniquesContractuelles"


def consulter(*, prm: str, user: User, autorisation: Autorisation | None) -> Fiche:
    """`autorisationClient` is true exactly when there is an authorisation to journal."""
    sge.require_configured()
    login = settings.SGE_LOGIN
    request = transport.build(
        WSDL,
        OPERATION,
        {"pointId": prm, "loginUtilisateur": login, "autorisationClient": bool(autorisation)},
        {"entete": {"version": "1.0", "infoDemandeur": {"loginDemandeur": login}}},
    )
    trace = (
        transport.Trace(user, prm, autorisation.pk, Portee.DONNEES_CONTRACTUELLES)
        if autorisation
        else transport.Trace(user, prm)
    )
    return sge.call(PATH, request, trace=trace, read=lambda reply: parser.parse(reply, prm))
