"""Judges the record of a switch's effect, for one request or a whole spreadsheet."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from demandes import etats
from demandes.etats import Etat
from demandes.models import Demande
from demandes.regles import releve
from demandes.regles.bilan import Avertissement, Bilan, Constat, Erreur
from portal import paris
from portal.accounts.models import User
from portal.ui.french import format_day

MAX_EN_LOT = 500
# What may be read on OMEGA besides the date.
CHAMPS = ("index_depart", "nature_index", "car_retenue_kwh", "profil_retenu")


def valeurs(demande: Demande, date: dt.date | None, lus: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as they would be stored. The date defaults to the one that applies."""
    if unknown := lus.keys() - CHAMPS:
        raise TypeError(f"Not part of an effect: {', '.join(unknown)}")
    found = {champ: lus.get(champ, getattr(demande, champ)) for champ in CHAMPS}
    found["date_effet"] = date or demande.echeance or paris.today()
    if found["index_depart"] is None:
        found["nature_index"] = ""
    elif not found["nature_index"]:
        found["nature_index"] = releve.nature_probable(
            demande.saisie(), found["index_depart"], found["date_effet"]
        )
    return found


def deja_constate(demande: Demande, valeurs: Mapping[str, Any]) -> bool:
    same = all(getattr(demande, champ) == valeur for champ, valeur in valeurs.items())
    return demande.etat == Etat.EFFECTIVE and same


def bilan(demande: Demande, valeurs: Mapping[str, Any]) -> Bilan:
    return Bilan.of([*_date(demande, valeurs["date_effet"]), *_reste(demande, valeurs)])


def _date(demande: Demande, effet: dt.date) -> Iterator[Constat]:
    jour, prevue = format_day(effet), demande.date_prevue
    if effet == demande.date_effet:
        return
    if effet > paris.today():
        message = f"Le {jour} est à venir : le changement n’a pas encore pris effet."
        yield Erreur("date", "date_future", message)
    elif effet < paris.day_of(demande.creee_le):
        yield Erreur("date", "date_trop_ancienne", f"Le {jour} précède la création de la demande.")
    elif prevue and effet < prevue:
        message = f"Le {jour} précède la date prévue, le {format_day(prevue)}."
        yield Avertissement("date", "effet_anticipe", message)


def _reste(demande: Demande, valeurs: Mapping[str, Any]) -> Iterator[Constat]:
    if demande.consentement_retire_le:
        message = "Le client a retiré son consentement à ce changement."
        yield Avertissement("", "consentement_retire", message)
    index, connus = valeurs["index_depart"], [demande.index_releve, demande.index_client]
    dernier = max((each for each in connus if each is not None), default=0)
    if index is not None and index != demande.index_depart and index < dernier:
        message = "Cet index est inférieur à celui que le client avait relevé avant le changement."
        yield Avertissement("index_depart", "index_en_recul", message)


def par_pce(user: User, pces: Iterable[str]) -> dict[str, Demande]:
    """For each PCE, the request that awaits its effect, else the latest that has one."""
    found = Demande.objects.visible_to(user).filter(pce__in=list(pces), effacee_le=None)
    rows = found.filter(etat__in=(*etats.ENGAGEES, Etat.EFFECTIVE)).order_by("date_effet", "pk")
    return {each.pce: each for each in rows}
