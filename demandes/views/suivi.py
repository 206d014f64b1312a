"""The template context that a request's page and its wizard share."""

import datetime as dt
from itertools import groupby
from typing import Any

from django.shortcuts import get_object_or_404

from demandes import access, etats
from demandes.codes import Prestation
from demandes.etats import Action, Etat
from demandes.models import Demande, Etape, Plage
from demandes.models.referentiel import heure
from demandes.omega import calls, wire
from demandes.regles import calendrier
from demandes.regles.bilan import Contexte
from demandes.selectors import controles, files
from demandes.views import parcours
from portal.accounts.guards import PageRequest
from portal.accounts.models import User
from portal.accounts.names import name_for

TONES: dict[str, str] = {
    **dict.fromkeys(etats.EN_COURS, "info"),
    **dict.fromkeys((*etats.ENREGISTREES, Etat.EFFECTIVE), "success"),
    **dict.fromkeys((Etat.NON_RECEVABLE, Etat.REJETEE, Etat.ISSUE_INCONNUE), "danger"),
    Etat.RECEVABLE: "accent",
    Etat.ATTENTE_RDV: "warning",
}


def trouver(request: PageRequest, pk: int) -> Demande:
    demandes = Demande.objects.visible_to(request.user)
    return get_object_or_404(
        demandes.select_related("responsable", "organisation", "tache", "fiche_client"), pk=pk
    )


def tone(etat: str) -> str:
    return TONES.get(etat, "neutral")


def a_faire(demande: Demande) -> str:
    return files.a_faire(demande)


def context(request: PageRequest, demande: Demande, contexte: Contexte) -> dict[str, Any]:
    autorisation = next(iter(access.autorisations(demande, request.user)), None)
    return {
        "demande": demande,
        "tone": tone(demande.etat),
        "peut": {action.value: True for action in access.permises(demande, request.user)},
        "corrige": {action.value: True for action in access.corrections(demande, request.user)},
        "autorisation": autorisation,
        "ecart": controles.ecart(demande, autorisation),
        "confirme_un_ecart": access.peut_confirmer_un_ecart(request.user),
        "probleme": calls.problem(request.user),
        "date_imposee": calendrier.date_imposee(contexte),
        "prestations": " ou ".join(Prestation(c).label for c in demande.prestations).capitalize(),
        "erreurs_omega": parcours.situes(demande, parcours.erreurs_omega(demande)),
        "fiche": parcours.fiche(demande, contexte),
    }


def rendez_vous(demande: Demande) -> dict[str, Any]:
    """The slot held or booked, the free ones by day, and the electricity visits."""
    plages = {plage.code: plage for plage in Plage.objects.all()}

    def shown(creneau: dict[str, str]) -> dict[str, Any]:
        plage = plages.get(creneau["plage"])
        return {
            "date": dt.date.fromisoformat(creneau["date"]),
            "valeur": f"{creneau['date']} {creneau['plage']}",
            "libelle": plage.libelle if plage else creneau["plage"] or "Plage non précisée",
            "horaire": plage.horaire if plage else "",
            "debut": plage.debut if plage else dt.time.max,
            "jumele": creneau in demande.visites,
        }

    libres = sorted(map(shown, demande.creneaux), key=lambda each: (each["date"], each["debut"]))
    retenu = None
    if demande.rdv_date:
        retenu = shown({"date": demande.rdv_date.isoformat(), "plage": demande.rdv_plage})
        if demande.rdv_debut and demande.rdv_fin:
            retenu["horaire"] = f"{heure(demande.rdv_debut)} – {heure(demande.rdv_fin)}"
    return {
        "retenu": retenu,
        "jours": [(date, list(each)) for date, each in groupby(libres, lambda c: c["date"])],
        "visites": [shown(each) for each in demande.visites],
    }


def historique(demande: Demande, reader: User) -> list[dict[str, Any]]:
    """The request's steps for its timeline, latest first."""
    etapes = demande.etapes.select_related("user__organisation").order_by("-id")
    return [
        {
            "etape": etape,
            "auteur": name_for(reader, etape.user),
            "tone": _tone_of(etape),
            "operation": wire.OPERATIONS.get(etape.operation, ""),
        }
        for etape in etapes
    ]


def _tone_of(etape: Etape) -> str:
    if etape.action in (Action.ECHOUER, Action.PERDRE):
        return "danger"
    if etape.action == Action.SIGNALER:
        return "warning"
    return "neutral" if etape.vers in etats.EN_COURS else tone(etape.vers)
