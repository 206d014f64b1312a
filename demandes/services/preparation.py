"""From a draft to its sending. Pages, API and imports all come through these functions.

Each returns the request as it now stands, and leaves the instance that it was given untouched.
"""

import contextlib
from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from demandes import etats, saisie
from demandes.access import autorisation_de, exiger_acces
from demandes.codes import Operation
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.omega import calls
from demandes.regles import calendrier
from demandes.regles.bilan import Bilan, Erreur
from demandes.selectors import controles
from demandes.services.transitions import agir, enregistrer, passer, verrou
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict
from portal.jobs import services as jobs
from portal.jobs import tasks
from portal.jobs.models import Job, Queue

JOB_KIND = "demandes.omega"
# What step 1 is asked about: changing one voids its answer.
CHAMPS_DU_POINT = frozenset({"pce", "code_postal", "cad"})
_CHAMPS_DE_LA_CAR = frozenset({"tarif", "tarif_actuel", "car_kwh"})


def creer(*, user: User, donnees: Mapping[str, Any]) -> Demande:
    """Keeps whatever can be stored, even against the rules: only sending insists on them."""
    user.require(Droit.PREPARER_DEMANDE)
    valeurs = _lisibles({"pce": "", **donnees})
    demande = Demande(organisation_id=user.organisation_id, responsable=user, **valeurs)
    _completer(demande)
    with transaction.atomic():
        return passer(demande, Action.CREER, Etat.BROUILLON, user)


def modifier(
    *, demande: Demande, user: User, donnees: Mapping[str, Any], version: int | None = None
) -> Demande:
    with agir(demande, Action.MODIFIER, user, version) as demande:
        avant = demande.saisie()
        for champ, valeur in _lisibles(donnees).items():
            setattr(demande, champ, valeur)
        _completer(demande)
        if any(avant[champ] != getattr(demande, champ) for champ in CHAMPS_DU_POINT):
            _oublier_recevabilite(demande)
        imposer_la_date(demande)
        changes = {champ for champ, valeur in demande.saisie().items() if valeur != avant[champ]}
        if not changes:
            return demande
        corriges = changes | (_CHAMPS_DE_LA_CAR if changes & _CHAMPS_DE_LA_CAR else set())
        demande.erreurs_omega = [e for e in demande.erreurs_omega if e["champ"] not in corriges]
        _journaliser("demande.modifiee", demande, user, champs=sorted(changes))
        if changes & CHAMPS_DU_POINT and demande.etat != Etat.BROUILLON:
            return passer(demande, Action.MODIFIER, Etat.BROUILLON, user)
        enregistrer(demande)
        return demande


def verifier(
    *, demande: Demande, user: User, version: int | None = None, queue: Queue = Queue.INTERACTIVE
) -> Demande:
    """Queues step 1. A refusal leaves a trace at GRDF, so only a person's request gets here."""
    with agir(demande, Action.VERIFIER, user, version) as demande:
        _completer(demande)
        if erreurs := [e for e in controles.bilan(demande).erreurs if e.champ in CHAMPS_DU_POINT]:
            raise controles.refus(erreurs)
        _oublier_recevabilite(demande)
        return appeler(demande, Action.VERIFIER, Operation.VERIFIER, user, queue=queue)


def envoyer(
    *,
    demande: Demande,
    user: User,
    confirmer: bool = False,
    version: int | None = None,
    queue: Queue = Queue.INTERACTIVE,
) -> Demande:
    """Queues step 2. `confirmer` says that the user has read the warnings."""
    with agir(demande, Action.ENVOYER, user, version) as demande:
        autorisation_de(demande, Operation.CREER, user)
        imposer_la_date(demande)
        confirmes = exiger(controles.bilan(demande), confirmer)
        demande.erreurs_omega = []
        details = {"confirmes": confirmes, "execution_anticipee": demande.execution_anticipee}
        return appeler(demande, Action.ENVOYER, Operation.CREER, user, queue=queue, details=details)


def suspendre(*, demande: Demande, user: User, version: int | None = None) -> Demande:
    """Takes back a call that has not left yet."""
    with agir(demande, Action.SUSPENDRE, user, version) as demande:
        job, demande.alerte = demande.tache, ""
        passer(demande, Action.SUSPENDRE, etats.REPLI[Etat(demande.etat)], user)
    if job:
        with contextlib.suppress(Conflict):
            jobs.cancel(job=job, user=user)
    return demande


def relancer(*, demande: Demande, user: User, version: int | None = None) -> Demande:
    """Tries a postponed call now instead of at its hour."""
    with agir(demande, Action.RELANCER, user, version) as demande:
        if job := demande.tache:
            Job.objects.filter(pk=job.pk).update(executer_le=timezone.now())
            transaction.on_commit(lambda: tasks.nudge(job.queue))
        return passer(demande, Action.RELANCER, Etat(demande.etat), user)


def abandonner(
    *, demande: Demande, user: User, motif: str = "", version: int | None = None
) -> Demande:
    """Closes a draft at once; a request that GRDF holds, once OMEGA has agreed."""
    with agir(demande, Action.ABANDONNER, user, version) as demande:
        demande.motif, demande.alerte = motif, ""
        if demande.numero:
            return appeler(demande, Action.ABANDONNER, Operation.ABANDONNER, user)
        return passer(demande, Action.ABANDONNER, Etat.ABANDONNEE, user)


def reprendre(*, demande: Demande, user: User) -> Demande:
    """Makes the user the request's owner."""
    user.require(Droit.PREPARER_DEMANDE)
    with verrou(demande.pk) as demande:
        exiger_acces(demande, user)
        demande.responsable = user
        enregistrer(demande)
        _journaliser("demande.reprise", demande, user)
        return demande


def noter_lecture(*, demande: Demande, user: User) -> None:
    _journaliser("demande.lue", demande, user)


def noter_liste(*, demandes: list[Demande], user: User) -> None:
    if demandes:
        journal.record("demandes.lues", user=user, details={"ids": [each.pk for each in demandes]})


def appeler(
    demande: Demande,
    action: Action,
    operation: Operation,
    user: User,
    *,
    queue: Queue = Queue.INTERACTIVE,
    arguments: dict[str, str] | None = None,
    **trace: Any,
) -> Demande:
    """Hands a locked request to the worker, for one operation."""
    autorisation_id = autorisation_de(demande, operation, user)
    calls.require_configured(user)
    demande.operation, demande.alerte = operation, ""
    demande.tache = jobs.enqueue(
        JOB_KIND,
        user=user,
        libelle=f"{operation.label} (demande n° {demande.pk})",
        queue=queue,
        point=demande.pce,
        arguments={"demande": demande.pk, **(arguments or {})},
        url=demande.get_absolute_url(),
    )
    waiting = {Operation.VERIFIER: Etat.VERIFICATION, Operation.CREER: Etat.ATTENTE_ENVOI}
    vers = waiting.get(operation, Etat.DIALOGUE)
    return passer(demande, action, vers, user, autorisation_id=autorisation_id, **trace)


def exiger(bilan: Bilan, confirmer: bool) -> list[str]:
    """Errors block and warnings need confirming. Returns the codes of those confirmed."""
    if bilan.erreurs:
        raise controles.refus(bilan.erreurs)
    if bilan.avertissements and not confirmer:
        messages = " ".join(each.message for each in bilan.avertissements)
        raise Conflict(f"À confirmer avant de continuer : {messages}", code="confirmation_requise")
    return [each.code for each in bilan.avertissements]


def imposer_la_date(demande: Demande) -> None:
    if demande.mhs_demandee_le or demande.mhs_programmee_le:
        imposee = calendrier.date_imposee(controles.contexte_de(demande))
        demande.date_demandee = imposee or demande.date_demandee


def _lisibles(donnees: Mapping[str, Any]) -> dict[str, Any]:
    valeurs, erreurs = saisie.lire(donnees)
    if valeurs.get("pce") == "":
        erreurs.append(Erreur("pce", "requis", "Ce champ est obligatoire."))
    if erreurs:
        raise controles.refus(erreurs)
    return valeurs


def _completer(demande: Demande) -> None:
    demande.cad = demande.cad or next(iter(calls.identite().cads), "")


def _oublier_recevabilite(demande: Demande) -> None:
    demande.verifiee_le = demande.mhs_index_date = None
    demande.mhs_demandee_le = demande.mhs_programmee_le = None
    demande.prestations, demande.mhs_index, demande.remarques_omega = [], [], []
    demande.telereleve_ancienne, demande.alerte = False, ""
    demande.erreurs_omega = [
        each for each in demande.erreurs_omega if each["champ"] not in {"", *CHAMPS_DU_POINT}
    ]


def _journaliser(action: str, demande: Demande, user: User, **details: Any) -> None:
    journal.record(action, user=user, point=demande.pce, objet=demande, details=details)
