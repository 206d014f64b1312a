"""Puts a sent switch on the work list when its customer withdraws their consent."""

import datetime as dt
from typing import Any

from django.db.models import Q, QuerySet

from demandes import access, etats
from demandes.etats import Action
from demandes.models import Demande
from demandes.services.transitions import consigner, enregistrer
from points.access import rows_of
from points.models import Autorisation, Portee
from portal.accounts.models import User


def suivre_autorisation(*, autorisation: Autorisation, **_: Any) -> None:
    """Receives `autorisation_changee`, in the transaction that made the change."""
    if Portee.CHANGEMENT_FOURNISSEUR not in autorisation.portees:
        return
    pces = autorisation.points.values("identifiant")
    sent = Demande.objects.filter(etat__in=etats.ENGAGEES, pce__in=pces)
    for demande in sent.order_by("pk").select_for_update(no_key=True):
        reevaluer(demande, None)


def reevaluer(demande: Demande, user: User | None) -> None:
    """Raises or lifts the flag of a locked request, with a step in its history."""
    if demande.etat not in etats.ENGAGEES:
        return
    avant = (demande.autorisation_id, demande.consentement_retire_le)
    retire_le = _retire_le(demande)
    demande.consentement_retire_le = retire_le
    if avant == (demande.autorisation_id, retire_le):
        return
    enregistrer(demande)
    if bool(avant[1]) != bool(retire_le):
        note = (
            "Le consentement du client est retiré." if retire_le else "Le client consent à nouveau."
        )
        consigner(
            demande,
            Action.SIGNALER,
            demande.etat,
            user,
            note=note,
            details={
                "consentement_retire": bool(retire_le),
                "autorisation": demande.autorisation_id,
            },
        )


def _retire_le(demande: Demande) -> dt.datetime | None:
    """Follows the request's authorisation through renewals, and moves it to one that takes over.

    An earlier authorisation does not outweigh a withdrawal, unless that only mended a typing error.
    """
    current = demande.autorisation
    if current is None:
        # Sent before a restore: the latest of its own organisation is the best guess.
        current = _sur_le_pce(demande).filter(organisation=demande.organisation_id).last()
    while current and (renewal := _renouvellement(demande, current)):
        current = renewal
    demande.autorisation = current
    if current is None or not (fin := current.revoquee_le or current.remplacee_le):
        return demande.consentement_retire_le if current is None else None
    valid = Q()
    for organisation in {demande.organisation_id, current.organisation_id}:
        rows = rows_of(organisation, Portee.CHANGEMENT_FOURNISSEUR).filter(identifiant=demande.pce)
        valid |= Q(pk__in=rows.values("autorisation"))
    others = Autorisation.objects.filter(valid)
    for other in others:
        if (current.saisie_erronee or other.creee_le >= fin) and access.du_client(demande, other):
            demande.autorisation, demande.ecart_confirme = other, False
            return None
    return fin


def _renouvellement(demande: Demande, autorisation: Autorisation) -> Autorisation | None:
    if not autorisation.remplacee_le:
        return None
    return _sur_le_pce(demande).filter(remplace=autorisation, client=autorisation.client_id).first()


def _sur_le_pce(demande: Demande) -> QuerySet[Autorisation]:
    return Autorisation.objects.filter(
        points__identifiant=demande.pce, portees__contains=[Portee.CHANGEMENT_FOURNISSEUR]
    ).order_by("pk")
