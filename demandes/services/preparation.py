"""From a draft to its sending. Pages, API and imports all come through these functions.

Each returns the request as it now stands, and leaves the instance that it was given untouched.
"""

import contextlib
from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from demandes import etats, saisie
from demandes.access import (
    autorisation_de,
    exiger_acces,
    exiger_autorisation,
    peut_confirmer_un_ecart,
)
from demandes.codes import Operation, SiRendezVous
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.omega import calls, validation
from demandes.regles import calendrier
from demandes.regles.bilan import Bilan, Erreur
from demandes.selectors import controles
from demandes.services import rattachement
from demandes.services.transitions import agir, enregistrer, passer, verrou
from points.models import Client
from points.services import clients
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired, Conflict
from portal.jobs import services as jobs
from portal.jobs import tasks
from portal.jobs.models import Job, Queue

JOB_KIND = "demandes.omega"
# What step 1 is asked about: changing one voids its answer.
CHAMPS_DU_POINT = frozenset({"pce", "code_postal", "cad"})
_CHAMPS_DE_LA_CAR = frozenset({"tarif", "tarif_actuel", "car_kwh"})


@transaction.atomic
def creer(*, user: User, donnees: Mapping[str, Any], client: Client | int | None = None) -> Demande:
    """Opens a draft. It keeps values that break a rule: only sending insists on the rules.

    With `client`, the customer's name and contact details may be left out.
    """
    user.require(Droit.PREPARER_DEMANDE)
    valeurs = _lisibles({"pce": "", **donnees})
    demande = Demande(organisation_id=user.organisation_id, responsable=user, **valeurs)
    demande.date_souhaitee = demande.date_demandee
    clients.take_turn(user.organisation_id)
    if client is not None:
        rattachement.choisir(demande, client)
    _completer(demande)
    passer(demande, Action.CREER, Etat.BROUILLON, user)
    rattachement.rattacher(demande, user)
    return demande


@transaction.atomic
def modifier(
    *, demande: Demande, user: User, donnees: Mapping[str, Any], version: int | None = None
) -> Demande:
    # Before the request's own lock, in the order that merging customers takes them.
    clients.take_turn(demande.organisation_id)
    with agir(demande, Action.MODIFIER, user, version) as demande:
        avant = _saisie(demande)
        _appliquer(demande, _lisibles(donnees))
        changes = {champ for champ, valeur in _saisie(demande).items() if valeur != avant[champ]}
        if not changes:
            return demande
        corriges = changes | (_CHAMPS_DE_LA_CAR if changes & _CHAMPS_DE_LA_CAR else set())
        demande.erreurs_omega = [e for e in demande.erreurs_omega if e["champ"] not in corriges]
        demande.prete_le, demande.ecart_confirme = None, False
        _journaliser("demande.modifiee", demande, user, champs=sorted(changes))
        if changes & CHAMPS_DU_POINT and demande.etat != Etat.BROUILLON:
            passer(demande, Action.MODIFIER, Etat.BROUILLON, user)
        else:
            enregistrer(demande)
        if changes & rattachement.CHAMPS:
            rattachement.rattacher(demande, user)
        return demande


def _saisie(demande: Demande) -> dict[str, Any]:
    return demande.saisie() | {"date_souhaitee": demande.date_souhaitee}


def _appliquer(demande: Demande, valeurs: dict[str, Any]) -> None:
    """Sets the new values. GRDF's own, when a form merely posts them back, stay GRDF's."""
    point = [getattr(demande, champ) for champ in CHAMPS_DU_POINT]
    date = valeurs.get("date_demandee")
    if "date_demandee" in valeurs and not (_sous_mhs(demande) and date == demande.date_demandee):
        demande.date_souhaitee = date
    if valeurs.get("option_prestation", demande.option_prestation) != demande.option_prestation:
        demande.option_imposee = False
    for champ, valeur in valeurs.items():
        setattr(demande, champ, valeur)
    _completer(demande)
    if point != [getattr(demande, champ) for champ in CHAMPS_DU_POINT]:
        oublier_recevabilite(demande)
    imposer_la_date(demande)


def verifier(
    *, demande: Demande, user: User, version: int | None = None, queue: Queue = Queue.INTERACTIVE
) -> Demande:
    """Queues step 1. Call it only when a person asks, since a refusal leaves a trace at GRDF."""
    with agir(demande, Action.VERIFIER, user, version) as demande:
        _completer(demande)
        if erreurs := [e for e in controles.bilan(demande).erreurs if e.champ in CHAMPS_DU_POINT]:
            raise controles.refus(erreurs)
        oublier_recevabilite(demande)
        return appeler(demande, Action.VERIFIER, Operation.VERIFIER, user, queue=queue)


def marquer_prete(*, demande: Demande, user: User, version: int | None = None) -> Demande:
    """Puts a finished draft in the gestionnaire's queue, until it is changed or sent."""
    with agir(demande, Action.MARQUER_PRETE, user, version) as demande:
        exiger_autorisation(demande, user)
        exiger(controles.bilan(demande), confirmer=True)
        demande.prete_le = timezone.now()
        return passer(demande, Action.MARQUER_PRETE, Etat(demande.etat), user)


def envoyer(
    *,
    demande: Demande,
    user: User,
    confirmer: bool = False,
    version: int | None = None,
    queue: Queue = Queue.INTERACTIVE,
    si_rendez_vous: str = SiRendezVous.DEMANDER,
) -> Demande:
    """Queues step 2. `confirmer` says that the user has read the warnings.

    An authorisation in another name is one of them, but only for a gestionnaire who sends this
    request by itself: nobody compares names in a bulk send.
    """
    with agir(demande, Action.ENVOYER, user, version) as demande:
        autorisation = exiger_autorisation(demande, user)
        imposer_la_date(demande)
        bilan, ecart = controles.bilan(demande), controles.ecart(demande, autorisation)
        if ecart and not bilan.erreurs:
            if queue == Queue.BULK or not peut_confirmer_un_ecart(user):
                message = (
                    f"L’autorisation n° {autorisation.pk} n’est pas au nom de ce client. "
                    "Corrigez-le, ou faites confirmer l’écart par un gestionnaire du fournisseur, "
                    "sur la page de la demande."
                )
                raise AutorisationRequired(message, code=ecart.code)
            bilan.avertissements.insert(0, ecart)
        confirmes = exiger(bilan, confirmer)
        demande.autorisation, demande.ecart_confirme = autorisation, bool(ecart)
        if ecart:
            _journaliser("demande.ecart_confirme", demande, user, autorisation=autorisation.pk)
        demande.erreurs_omega = []
        suite = {"si_rendez_vous": SiRendezVous(si_rendez_vous).value}
        details = {"confirmes": confirmes, "execution_anticipee": demande.execution_anticipee}
        return appeler(
            demande,
            Action.ENVOYER,
            Operation.CREER,
            user,
            queue=queue,
            arguments=None if si_rendez_vous == SiRendezVous.DEMANDER else suite,
            details=details | suite,
            note="Écart avec le nom de l’autorisation confirmé." if ecart else "",
        )


def suspendre(*, demande: Demande, user: User, version: int | None = None) -> Demande:
    """Cancels a call that has not left yet."""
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
    """Queues one call to OMEGA for a locked request, and moves it to the state that waits."""
    autorisation_id = autorisation_de(demande, operation, user)
    calls.require_configured(user)
    if refusees := validation.erreurs(demande, operation, arguments):
        raise controles.refus(refusees)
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
    """Raises on any error, and on warnings unless `confirmer`. Returns the warnings' codes."""
    if bilan.erreurs:
        raise controles.refus(bilan.erreurs)
    if bilan.avertissements and not confirmer:
        messages = " ".join(each.message for each in bilan.avertissements)
        raise Conflict(f"À confirmer avant de continuer : {messages}", code="confirmation_requise")
    return [each.code for each in bilan.avertissements]


def imposer_la_date(demande: Demande) -> None:
    """Replaces the requested date by the one that a pending MHS forces, if there is one."""
    if _sous_mhs(demande):
        imposee = calendrier.date_imposee(controles.contexte_de(demande))
        demande.date_demandee = imposee or demande.date_demandee


def _sous_mhs(demande: Demande) -> bool:
    return bool(demande.mhs_demandee_le or demande.mhs_programmee_le)


def _lisibles(donnees: Mapping[str, Any]) -> dict[str, Any]:
    valeurs, erreurs = saisie.lire(donnees)
    if valeurs.get("pce") == "":
        erreurs.append(Erreur("pce", "requis", "Ce champ est obligatoire."))
    if erreurs:
        raise controles.refus(erreurs)
    return valeurs


def _completer(demande: Demande) -> None:
    demande.cad = demande.cad or next(iter(calls.identite().cads), "")


def oublier_recevabilite(demande: Demande) -> None:
    """Drops what step 1 said, with the date and the option that it forced."""
    if _sous_mhs(demande):
        demande.date_demandee = demande.date_souhaitee
    if demande.option_imposee:
        demande.option_prestation, demande.option_imposee = "", False
    demande.verifiee_le = demande.mhs_index_date = None
    demande.mhs_demandee_le = demande.mhs_programmee_le = None
    demande.prestations, demande.mhs_index, demande.remarques_omega = [], [], []
    demande.telereleve_ancienne, demande.alerte = False, ""
    demande.erreurs_omega = [
        each for each in demande.erreurs_omega if each["champ"] not in {"", *CHAMPS_DU_POINT}
    ]


def _journaliser(action: str, demande: Demande, user: User, **details: Any) -> None:
    journal.record(action, user=user, point=demande.pce, objet=demande, details=details)
