"""Applies OMEGA's answer, or the lack of one, to a locked request."""

import datetime as dt
from typing import Any

from django.utils import timezone

from demandes import etats
from demandes.codes import Operation, Prestation
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.omega import messages
from demandes.reponse import Creneau, Reponse, Sort
from demandes.services.preparation import imposer_la_date
from demandes.services.transitions import passer


def echange_de(operation: str, reponse: Reponse, duree_ms: int) -> dict[str, Any]:
    """What the timeline keeps of an answer."""
    return {
        "operation": operation,
        "type_retour": reponse.suite,
        "code_retour": reponse.code,
        "messages": reponse.messages,
        "duree_ms": duree_ms,
    }


def numero_cree(operation: str, reponse: Reponse) -> str:
    """The number in an answer to a creation, unless that answer is a clear refusal."""
    may_exist = operation == Operation.CREER and (reponse.acceptee or reponse.douteuse)
    return reponse.numero if may_exist else ""


def recevoir(demande: Demande, reponse: Reponse, arguments: dict[str, Any], duree_ms: int) -> None:
    """Moves the request to the state that OMEGA's answer calls for."""
    echange = echange_de(demande.operation, reponse, duree_ms)
    demande.code_retour, demande.alerte = reponse.code, ""
    if reponse.douteuse:
        vers = None
    elif demande.operation == Operation.VERIFIER:
        vers = _recevabilite(demande, reponse)
    elif demande.operation == Operation.CREER:
        vers = _creation(demande, reponse)
    else:
        vers = _dialogue(demande, reponse, arguments)
    if vers is not None:
        if reponse.sort != Sort.FERME:
            demande.etat_constate = demande.numero_saisi = False
        note = f"Numéro OMEGA : {reponse.numero}." if reponse.numero else ""
        first = demande.operation == Operation.CREER
        passer(demande, Action.RECEVOIR, vers, None, note=note if first else "", **echange)
    elif reponse.sort == Sort.INTERROMPU:
        perdre(demande, "OMEGA a interrompu le dialogue sur un problème technique.", **echange)
    elif reponse.sort in (Sort.REFUS, Sort.NON_RECEVABLE):
        raisons = " ".join(each.message for each in messages.erreurs(reponse.messages))
        perdre(demande, f"OMEGA a mis fin au dialogue. {raisons}", **echange)
    else:
        perdre(demande, "La réponse d’OMEGA ne dit pas ce qu’est devenue la demande.", **echange)


def echouer(demande: Demande, cause: str, *, reessayer: bool = False) -> None:
    """Records a call that is known not to have reached OMEGA."""
    vers = etats.REPLI[Etat(demande.etat)]
    demande.alerte = f"{cause} Rien n’a été transmis à GRDF."
    if reessayer and demande.etat != Etat.DIALOGUE:
        vers = _reporter(demande, cause)
    passer(demande, Action.ECHOUER, vers, None, operation=demande.operation, note=cause)


def perdre(demande: Demande, cause: str, **echange: Any) -> None:
    """Records a call with no sure answer.

    A check, a proposal or a page of slots can be asked again. Anything else needs a person.
    """
    if demande.operation == Operation.VERIFIER:
        vers, conseil = Etat.BROUILLON, " Vous pouvez relancer la vérification."
    elif demande.operation == Operation.PROPOSER:
        vers, conseil = Etat.ATTENTE_RDV, " GRDF a pu retenir cette date : proposez-la à nouveau."
    elif demande.operation == Operation.PAGINER:
        vers, conseil = Etat.ATTENTE_RDV, " Proposez à nouveau un créneau."
    else:
        vers, conseil = Etat.ISSUE_INCONNUE, ""
    demande.alerte, demande.creneaux = cause + conseil, []
    demande.retenir_le_rendez_vous(None)
    echange.setdefault("operation", demande.operation)
    passer(demande, Action.PERDRE, vers, None, note=cause, **echange)


def _reporter(demande: Demande, cause: str) -> Etat:
    demande.alerte = cause
    demande.reports += 1
    return Etat.VERIFICATION if demande.etat == Etat.VERIFICATION else Etat.ATTENTE_ENVOI


def _refuser(demande: Demande, reponse: Reponse, sinon: Etat) -> Etat:
    if reponse.sort == Sort.FERME:
        return _reporter(demande, "OMEGA est fermé ou en maintenance.")
    demande.erreurs_omega = [each.as_dict() for each in messages.erreurs(reponse.messages)]
    if reponse.sort == Sort.NON_RECEVABLE:
        demande.verifiee_le = None
        return Etat.NON_RECEVABLE
    return sinon


def _recevabilite(demande: Demande, reponse: Reponse) -> Etat | None:
    if reponse.sort in (Sort.PROGRAMME, Sort.DATE_DEMANDEE):
        return None
    if reponse.sort != Sort.A_POURSUIVRE:
        vers = _refuser(demande, reponse, Etat.BROUILLON)
        if vers == Etat.BROUILLON:
            demande.alerte = "OMEGA a refusé de vérifier la recevabilité."
        return vers
    remarques = messages.remarques(reponse.messages)
    demande.verifiee_le, demande.prestations = timezone.now(), reponse.prestations
    demande.remarques_omega = [each.as_dict() for each in remarques]
    # The guide gives this remark no number; it is the only one that it names at this step.
    demande.telereleve_ancienne = Prestation.TELERELEVE in reponse.prestations and any(
        each.code != messages.CAR_RECONDUITE_HORS_PLAGE for each in remarques
    )
    demande.mhs_demandee_le = reponse.mhs_demandee_le
    demande.mhs_programmee_le = reponse.mhs_programmee_le
    demande.mhs_index, demande.mhs_index_date = reponse.mhs_index, reponse.mhs_index_date
    if not demande.option_prestation and len(reponse.prestations) == 1:
        demande.option_prestation, demande.option_imposee = reponse.prestations[0], True
    imposer_la_date(demande)
    return Etat.RECEVABLE


def _creation(demande: Demande, reponse: Reponse) -> Etat | None:
    if not reponse.acceptee:
        return _refuser(demande, reponse, Etat.REJETEE)
    return _avancer(demande, reponse, None) if demande.numero else None


def _dialogue(demande: Demande, reponse: Reponse, arguments: dict[str, Any]) -> Etat | None:
    if reponse.numero not in ("", demande.numero):
        return None
    if reponse.sort == Sort.FERME:
        demande.alerte = "OMEGA est fermé ou en maintenance : reprenez plus tard."
        return Etat.ATTENTE_RDV
    if reponse.sort == Sort.ABANDONNEE:
        demande.creneaux = []
        demande.retenir_le_rendez_vous(None)
        return Etat.ABANDONNEE
    if not reponse.acceptee:
        # "A" ends the dialogue without saying what GRDF has done with the request.
        return None
    envoye = None
    if "date" in arguments:
        envoye = Creneau(dt.date.fromisoformat(arguments["date"]), arguments["plage"])
    if envoye and demande.operation == Operation.PROPOSER:
        demande.date_demandee, demande.plage = envoye.date, envoye.plage
    return _avancer(demande, reponse, envoye if demande.operation == Operation.ACCEPTER else None)


def _avancer(demande: Demande, reponse: Reponse, accepte: Creneau | None) -> Etat | None:
    demande.creneaux = [each.as_json() for each in reponse.creneaux]
    demande.visites = [each.as_json() for each in reponse.visites] or demande.visites
    demande.date_demandee = reponse.date_demandee or demande.date_demandee
    remarques = [each.as_dict() for each in messages.remarques(reponse.messages)]
    if remarques or demande.operation == Operation.CREER:
        demande.remarques_omega = remarques
    if reponse.sort == Sort.PROGRAMME:
        demande.retenir_le_rendez_vous(reponse.programme or accepte)
        return Etat.RDV_PROGRAMME if demande.rdv_date else None
    if reponse.sort == Sort.DATE_DEMANDEE:
        demande.retenir_le_rendez_vous(None)
        return Etat.DATE_DEMANDEE
    demande.retenir_le_rendez_vous(reponse.programme)
    if not (reponse.programme or reponse.creneaux):
        demande.alerte = " ".join(reponse.messages)
    elif accepte:
        demande.alerte = "Le créneau choisi n’a pas été réservé : choisissez à nouveau."
    return Etat.ATTENTE_RDV
