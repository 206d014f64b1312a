"""SGE's RecherchePoint v2.0."""

from dataclasses import dataclass, replace
from pathlib import Path

from django.conf import settings

from points.regles.recherche import Criteres
from portal import identifiers
from portal.accounts.models import User
from portal.soap import sge, transport, xml
from portal.soap.errors import NothingThere, UnreadableReply

WSDL = Path(__file__).parent / "wsdl" / "recherche-point-v2.0.wsdl"
PATH = "/RecherchePoint/v2.0"
OPERATION = "rechercherPoint"
_NAME = "nomClientFinalOuDenominationSociale"
_ADDRESS = {
    "escalierEtEtageEtAppartement": "appartement",
    "batiment": "batiment",
    "numeroEtNomVoie": "voie",
    "lieuDit": "lieu_dit",
    "codePostal": "code_postal",
    "codeInseeCommune": "code_insee",
}
_OTHERS = {
    "numSiret": "siret",
    "matriculeOuNumeroSerie": "matricule",
    "domaineTensionAlimentationCode": "domaine_tension",
    _NAME: "nom",
    "categorieClientFinalCode": "categorie",
    "rechercheHorsPerimetre": "hors_perimetre",
}
_PERSONAL = (*list(_ADDRESS)[:4], _NAME, "numSiret", "matriculeOuNumeroSerie")


@dataclass(frozen=True)
class Trouve:
    prm: str
    adresse: list[str]
    matricules: list[str]
    type_comptage: str
    type_comptage_libelle: str
    etat_contractuel: str
    etat_contractuel_libelle: str
    nom: str


def rechercher(*, criteres: Criteres, user: User) -> list[Trouve]:
    """No authorisation says when to erase a search, so the log keeps no name or street of it."""
    sge.require_configured()

    def given(names: dict[str, str]) -> dict[str, object]:
        return {tag: value for tag, field in names.items() if (value := getattr(criteres, field))}

    asked = given(_OTHERS) | {"adresseInstallation": given(_ADDRESS) or None}
    body = {"criteres": asked, "loginUtilisateur": settings.SGE_LOGIN}
    request = transport.build(WSDL, OPERATION, body, sge.header("2.0"))
    trace = transport.Trace(user, "", details={"criteres": criteres.given})
    try:
        return sge.call(
            PATH, replace(request, personal=_PERSONAL), trace=trace, read=parse, keep_reply=False
        )
    except NothingThere:
        return []


def parse(reply: xml.Element) -> list[Trouve]:
    sge.expect(reply, f"{OPERATION}Response")
    return [_point(point) for point in reply.iterfind("{*}points/{*}point")]


def _point(point: xml.Element) -> Trouve:
    if not identifiers.PRM.fullmatch(prm := point.get("id", "").strip()):
        raise UnreadableReply("Enedis a répondu par un point sans PRM.", operator=sge.OPERATOR)
    # Line 1 would name the occupant, and line 7 the country.
    lines = (f"{{*}}adresseInstallationNormalisee/{{*}}ligne{rank}" for rank in range(2, 7))
    serials = (xml.label(each.text) for each in point.iter("{*}matricule", "{*}numeroSerie"))
    return Trouve(
        prm,
        [text for line in lines if (text := xml.label(point.findtext(line)))],
        list(dict.fromkeys(filter(None, serials))),
        *_coded(point, "typeComptage"),
        *_coded(point, "etatContractuel"),
        xml.label(point.findtext(f"{{*}}{_NAME}")),
    )


def _coded(point: xml.Element, name: str) -> tuple[str, str]:
    if (element := point.find(f"{{*}}{name}")) is None:
        return "", ""
    code = element.get("code", "").strip()
    return code, xml.label(element.findtext("{*}libelle")) or code
