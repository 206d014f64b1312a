"""The cases of point search, billing history and access services."""

import datetime as dt
from dataclasses import dataclass, fields, replace
from typing import Any

from django.core.exceptions import ValidationError

from mesures.sge import acces, facturation
from mesures.types_service import ACCES, BRUTE, EtatService, Frequence, TypeService, portee_of
from points.models import Autorisation
from points.regles.recherche import Criteres
from points.sge import recherche
from portal.accounts.models import User
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.operations.homologation.service import (
    SUCCESS,
    NotSent,
    Row,
    Service,
    code,
    day,
    one_of,
    yes_or_no,
)
from portal.soap.transport import Trace

Outcome = tuple[str, str]


@dataclass(frozen=True)
class ServicesVoulus:
    types: list[str]
    sens: str
    fin: dt.date | None
    publication: str

    def __str__(self) -> str:
        end = f"jusqu’au {self.fin:%d/%m/%Y}" if self.fin else ""
        return ", ".join(filter(None, [*self.types, self.sens, self.publication, end]))

    @property
    def publications(self) -> dict[str, str]:
        return {BRUTE: self.publication} if self.publication else {}


def _types(typed: str, notices: list[str]) -> list[str]:
    parse = one_of(TypeService.values)
    return [parse(each, notices) for each in typed.replace(",", " ").replace("+", " ").split()]


def _commande(row: Row) -> ServicesVoulus:
    if not row.get("donnees"):
        raise ValidationError("Données : à renseigner pour un service d’accès.")
    sens = row.get("sens", "SOUTIRAGE")
    return ServicesVoulus(row["donnees"], sens, row.get("fin"), row.get("publication", ""))


def _dated(row: Row) -> ServicesVoulus:
    if "fin" not in row:
        raise ValidationError("Fin : à renseigner, car le portail ne commande rien sans fin.")
    return _commande(row)


def _criteres(row: Row) -> Criteres:
    """Not checked against Enedis's rules: some cases exist to be refused."""
    return Criteres(**{f.name: row[f.name] for f in fields(Criteres) if f.name in row})


def _search(prm: str, criteres: Criteres, user: User, _: Autorisation | None) -> Outcome:
    found = [each.prm for each in recherche.rechercher(criteres=criteres, user=user)]
    if not found or (prm and prm not in found):
        return "introuvable", f"Points trouvés : {len(found)}, sans celui qui est attendu."
    return SUCCESS, f"Points trouvés : {len(found)}."


def _billing(prm: str, _: None, user: User, autorisation: Autorisation | None) -> Outcome:
    lignes = facturation.consulter(prm=prm, user=user, autorisation=autorisation)
    return SUCCESS, f"Lignes reçues : {len(lignes)}."


def _list(prm: str, _: None, user: User, autorisation: Autorisation | None) -> Outcome:
    listed = acces.lister(Trace(user, prm))
    named = ", ".join(f"{each.id_enedis} ({each.type} {each.etat})" for each in listed)
    return SUCCESS, f"Services : {named or 'aucun'}."


def _order(
    prm: str, asked: ServicesVoulus, user: User, autorisation: Autorisation | None
) -> Outcome:
    assert asked.fin
    ordered = acces.commander(
        _trace(prm, asked, user, autorisation),
        sens=asked.sens,
        types=dict.fromkeys(asked.types, asked.publications),
        fin=asked.fin,
        autorisation=autorisation,
    )
    return SUCCESS, f"Affaires : {', '.join(each.affaire for each in ordered)}."


def _renew(
    prm: str, asked: ServicesVoulus, user: User, autorisation: Autorisation | None
) -> Outcome:
    assert asked.fin
    ids = acces.renouveler(
        _trace(prm, asked, user, autorisation),
        sens=asked.sens,
        ids=[each.id_enedis for each in _running(prm, asked, user)],
        fin=asked.fin,
        autorisation=autorisation,
    )
    return SUCCESS, f"Services renouvelés : {', '.join(ids)}."


def _modify(
    prm: str, asked: ServicesVoulus, user: User, autorisation: Autorisation | None
) -> Outcome:
    service = _running(prm, asked, user)[0]
    ids = acces.modifier_options(
        _trace(prm, asked, user, autorisation),
        sens=asked.sens,
        id_enedis=service.id_enedis,
        type=service.type,
        old=service.publications,
        new=asked.publications,
    )
    return SUCCESS, f"Services modifiés : {', '.join(ids)}."


def _stop(prm: str, asked: ServicesVoulus, user: User, _: Autorisation | None) -> Outcome:
    ids = [each.id_enedis for each in _running(prm, asked, user)]
    stopped = acces.arreter(Trace(user, prm), sens=asked.sens, ids=ids)
    return SUCCESS, f"Services arrêtés : {', '.join(stopped)}."


def _running(prm: str, asked: ServicesVoulus, user: User) -> list[acces.Listed]:
    """A case cannot know the ids that Enedis gave, so it lists them first."""
    running = [
        each
        for each in acces.lister(Trace(user, prm))
        if (each.code, each.sens) == (ACCES, asked.sens)
        and each.type in asked.types
        and each.etat != EtatService.TERMINE
    ]
    if not running:
        raise NotSent("Aucun service de ce type n’est en cours : commandez-le d’abord.")
    return running


def _trace(prm: str, asked: ServicesVoulus, user: User, autorisation: Autorisation | None) -> Trace:
    if autorisation is None:
        return Trace(user, prm)
    return Trace(user, prm, autorisation.pk, portee_of(asked.types[0]))


def _five_characters(typed: str, notices: list[str]) -> str:
    return code(typed, notices).zfill(5)


_SEARCH_COLUMNS = [
    Column("code_postal", "Code postal", _five_characters),
    Column("code_insee", "Code INSEE", _five_characters),
    Column("voie", "Voie"),
    Column("nom", "Nom"),
    Column("matricule", "Matricule"),
    Column("siret", "SIRET", cells.padded(14, str)),
    Column("domaine_tension", "Tension", one_of(["BTINF", "BTSUP", "HTA", "HTB"])),
    Column("categorie", "Catégorie", one_of(["PRO", "RES"])),
    Column("hors_perimetre", "Hors périmètre", yes_or_no),
]
_WHICH = [
    Column("donnees", "Données", _types),
    Column("sens", "Sens", one_of(["SOUTIRAGE", "INJECTION"])),
]
_END = Column("fin", "Fin", day)
_FILES = Column("publication", "Publication", one_of(Frequence.values))


def _access(name: str, *definition: Any) -> Service:
    service = Service(lambda: f"{name}ServicesAccesDonnees v1.0", *definition)
    return replace(service, needs_contract=True)


SERVICES = {
    "RECHERCHE": Service(
        lambda: "RecherchePoint v2.0",
        _search,
        _SEARCH_COLUMNS,
        _criteres,
        lambda asked: ", ".join(f"{name} = {getattr(asked, name)}" for name in asked.given),
        needs_prm=False,
    ),
    "FACTURATION": Service(lambda: "ConsultationMesures v1.1", _billing, needs_contract=True),
    "SERVICES_LISTE": _access("Recherche", _list),
    "SERVICES_COMMANDE": _access("Commande", _order, [*_WHICH, _END, _FILES], _dated, str),
    "SERVICES_RENOUVELLEMENT": _access(
        "CommandeRenouvellement", _renew, [*_WHICH, _END], _dated, str
    ),
    "SERVICES_OPTIONS": _access(
        "CommandeModificationOptions", _modify, [*_WHICH, _FILES], _commande, str
    ),
    "SERVICES_ARRET": _access("CommandeArret", _stop, _WHICH, _commande, str),
}
