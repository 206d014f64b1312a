"""The one way to change a request: lock it, check, write it with its history, all or nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from demandes import etats
from demandes.access import AVANT_LE_DEPART, exiger_acces, possible
from demandes.etats import Action, Etat
from demandes.models import Demande, Etape
from portal.accounts.models import Organisation, User
from portal.audit import journal
from portal.errors import Conflict
from portal.webhooks.events import Event, emit

# Says nothing of the request that has the number, which may be another organisation's.
NUMERO_REFUSE = "Ce numéro ne peut pas être celui de cette demande : relisez-le sur OMEGA."


@contextmanager
def verrou(pk: int) -> Iterator[Demande]:
    """Opens a transaction and yields the request, locked until it ends."""
    with transaction.atomic():
        yield Demande.objects.select_for_update(no_key=True).get(pk=pk)


@contextmanager
def agir(
    demande: Demande, action: Action, user: User, version: int | None = None
) -> Iterator[Demande]:
    """Locks and reloads the request, and refuses unless this user may take this action now.

    With `version`, also refuses if the request changed since the user last saw it.
    """
    with verrou(demande.pk) as locked:
        exiger_acces(locked, user)
        found = possible(locked, action)
        if found is None or found.droit is None:
            message = f"Cette action est impossible à l’état « {locked.get_etat_display()} »."
            if action in AVANT_LE_DEPART and locked.en_cours and locked.parti_le:
                message = "L’appel est déjà parti : il faut attendre la réponse d’OMEGA."
            raise Conflict(message, code="transition_interdite")
        user.require(found.droit)
        if version is not None and version != locked.version:
            message = "La demande a changé entre-temps : relisez-la avant de continuer."
            raise Conflict(message, code="version_perimee")
        yield locked


def passer(
    demande: Demande, action: Action, vers: Etat, user: User | None, **trace: Any
) -> Demande:
    """Moves a locked request to the state `vers`, saves it and records the step with `trace`."""
    depuis = demande.etat if demande.pk else ""
    if depuis:
        found = etats.transition(action, depuis)
        if found is None or vers not in found.vers:
            raise RuntimeError(f"{action} does not lead from {depuis} to {vers}")
    demande.etat = vers
    if vers not in etats.EN_COURS:
        demande.tache, demande.reports = None, 0
    if vers not in (Etat.ENVOI, Etat.ISSUE_INCONNUE):
        demande.parti_le = None
    if vers not in (Etat.BROUILLON, Etat.VERIFICATION, Etat.RECEVABLE):
        demande.prete_le = None
    if vers not in etats.ENGAGEES:
        demande.consentement_retire_le = None
    in_dialogue = vers in (Etat.ATTENTE_RDV, Etat.DIALOGUE)
    demande.dialogue_ouvert_le = (
        (demande.dialogue_ouvert_le or timezone.now()) if in_dialogue else None
    )
    enregistrer(demande)
    consigner(demande, action, depuis, user, **trace)
    return demande


def consigner(
    demande: Demande,
    action: Action,
    depuis: str,
    user: User | None,
    *,
    autorisation_id: int | None = None,
    details: dict[str, Any] | None = None,
    **etape: Any,
) -> None:
    """Writes a step to the timeline, the journal and the webhooks."""
    vers = demande.etat
    Etape.objects.create(
        demande=demande, action=action, depuis=depuis, vers=vers, user=user, **etape
    )
    facts = {"action": action, "depuis": depuis, "vers": vers, "numero": demande.numero}
    journal.record(
        "demande.transition",
        user=user,
        point=demande.pce,
        autorisation_id=autorisation_id,
        objet=demande,
        details=facts | {"code_retour": etape.get("code_retour", "")} | (details or {}),
    )
    emit(
        Event.DEMANDE_TRANSITION,
        organisation_ids={demande.organisation_id, Organisation.fournisseur().pk},
        data={"demande": demande.pk, "pce": demande.pce, "version": demande.version} | facts,
    )


def enregistrer(demande: Demande) -> None:
    """Saves a new version of a locked request, and explains a broken uniqueness rule."""
    if demande.pk:
        demande.version += 1
    try:
        with transaction.atomic():
            demande.save()
    except IntegrityError as error:
        if "une_demande_ouverte_par_pce" in str(error):
            raise _deja_ouverte(demande) from error
        if "une_demande_engagee_par_pce" in str(error):
            # It may be another organisation's: say no more than GRDF would.
            message = f"Un changement de fournisseur est déjà engagé pour le PCE {demande.pce}."
            raise Conflict(message, code="demande_deja_engagee") from error
        if "un_numero_par_demande" in str(error):
            raise Conflict(NUMERO_REFUSE, code="numero_deja_pris") from error
        raise


def _deja_ouverte(demande: Demande) -> Conflict:
    same = Demande.objects.ouvertes().filter(pce=demande.pce, organisation=demande.organisation_id)
    other = same.exclude(pk=demande.pk).first()
    named = f"La demande n° {other.pk}" if other else "Une demande"
    return Conflict(
        f"{named} est déjà ouverte pour le PCE {demande.pce} : reprenez-la ou abandonnez-la.",
        code="demande_deja_ouverte",
    )
