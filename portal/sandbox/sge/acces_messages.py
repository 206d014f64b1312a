"""The shapes of the access services' requests, and their replies."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from portal.sandbox.sge.shapes import BOOLEAN, DATE, LOGIN, PRM, SHORT_TEXT, TEXT, Shape
from portal.sandbox.soap import group, leaf

if TYPE_CHECKING:
    from portal.sandbox.sge.acces import Service


@dataclass(frozen=True, eq=False)
class Operation:
    path: str
    name: str
    namespace: str
    reply: str
    shape: Shape


def _command(what: str, general: Shape, services: Shape, *, capitals: bool = False) -> Operation:
    name = f"commander{what}ServicesAccesDonnees"
    return Operation(
        f"/Commande{what}ServicesAccesDonnees/v1.0",
        name,
        f"http://www.enedis.fr/sge/ws/{name if capitals else name.lower()}/v1.0",
        f"{name}Response",
        {"demande": {"donneesGenerales": general, "servicesSouscrits": services}},
    )


_REFERENCE = {"refExterne?": TEXT}
_WHO = {"pointId": PRM, "initiateurLogin": LOGIN, "contratId": SHORT_TEXT}
_SENS = {"sens": "SOUTIRAGE|INJECTION"}
_END = {"dateFin?": DATE}
_CONSENT: Shape = {
    "declarationAccordClient?": {
        "accord": BOOLEAN,
        "personnePhysique?": {"civilite?": "M|Mme", "nom": TEXT, "prenom?": TEXT},
        "personneMorale?": {"denominationSociale": TEXT},
    }
}
_OPTIONS: Shape = {
    "optionPublication+": {"mesuresCorrigees?": BOOLEAN, "periodiciteTransmission": SHORT_TEXT}
}
_IDS = {"serviceSouscritId+": SHORT_TEXT}

ORDER = _command(
    "",
    {**_REFERENCE, **_WHO, **_END, **_SENS, **_CONSENT},
    {"serviceSouscrit+": {"typeDonnees": ".{1,10}", "optionsPublication?": _OPTIONS}},
)
RENEW = _command("Renouvellement", {**_WHO, **_SENS, **_CONSENT, **_END}, _IDS, capitals=True)
MODIFY = _command(
    "ModificationOptions",
    {**_WHO, **_SENS},
    {
        "serviceSouscrit+": {
            "serviceSouscritId": SHORT_TEXT,
            "ajouterOptionsPublication?": _OPTIONS,
            "supprimerOptionsPublication?": _OPTIONS,
        }
    },
    capitals=True,
)
STOP = _command("Arret", {**_REFERENCE, **_WHO, **_SENS}, _IDS)
LIST = Operation(
    "/RechercheServicesAccesDonnees/v1.0",
    "rechercherServicesAccesDonnees",
    "http://www.enedis.fr/sge/b2b/rechercherservicesaccesdonnees/v1.0",
    "rechercherServicesAccesDonneesReponse",
    {"criteres": {"pointId": PRM, "contratId": SHORT_TEXT}, "loginUtilisateur": LOGIN},
)


def ordered(services: Iterable[tuple[str, str]]) -> str:
    sheet = '<fiche libelle="Accès aux données de mesures" code="F300A"/>'
    cases = (
        group(
            "affaire",
            _case("C", id),
            group("prestations", group("prestation", leaf("rang", 1), sheet)),
            group("serviceSouscritMesures", _id(id), leaf("mesuresTypeCode", type)),
        )
        for id, type in services
    )
    return group("affaires", *cases)


def renewed(ids: Iterable[str]) -> str:
    return group(
        "servicesRenouveles", *(group("serviceRenouvele", _case("R", i), _id(i)) for i in ids)
    )


def modified(ids: Iterable[str]) -> str:
    return group("servicesModifies", *(group("serviceSouscritId", _id(id)) for id in ids))


def stopped(ids: Iterable[str]) -> str:
    return group("servicesResilies", *(group("serviceResilie", _case("A", i), _id(i)) for i in ids))


def service(each: "Service", today: dt.date) -> str:
    options = (
        group(
            "optionPublication",
            leaf("mesuresCorrigees", corrected if each.type == "CDC" else None),
            leaf("periodiciteTransmission", frequency),
            leaf("dateDebut", each.debut),
            leaf("dateFin", each.fin),
        )
        for corrected, frequency in each.options.items()
    )
    return group(
        "serviceSouscrit",
        _heading(each.id, each.prm, "ACCES", "Accès aux données de mesures", each.sens),
        leaf("contratId", each.contrat),
        leaf("etatCode", each.etat(today)),
        leaf("dateDebut", each.debut),
        leaf("dateFin", each.fin),
        leaf("motifFinLibelle", each.motif_fin),
        leaf("mesuresTypeCode", each.type),
        group("optionsPublication", *options),
    )


def objection(prm: str) -> str:
    label = "Opposition à l'enregistrement de la courbe de charge"
    return group(
        "serviceSouscrit",
        _heading(f"9{prm[-7:]}", prm, "OPPENR", label, "SOUTIRAGE"),
        leaf("etatCode", "ACTIF"),
        leaf("dateDebut", dt.date(2024, 3, 18)),
    )


def _heading(id: str, prm: str, code: str, label: str, sens: str) -> str:
    return (
        _id(id)
        + leaf("pointId", prm)
        + leaf("serviceSouscritCode", code)
        + leaf("serviceSouscritLibelle", label)
        + leaf("injection", sens == "INJECTION")
        + leaf("soutirage", sens == "SOUTIRAGE")
    )


def _id(id: str) -> str:
    return leaf("serviceSouscritId", id)


def _case(letter: str, id: str) -> str:
    return leaf("affaireId", f"{letter}{id[-7:]}")
