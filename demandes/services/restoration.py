"""A backup, or a replica that lagged, knows nothing of the last calls made."""

from demandes import etats
from demandes.codes import Operation
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.services import suites
from demandes.services.transitions import passer, verrou

CAUSE = "La base a été restaurée : cet appel a pu partir après la sauvegarde."
A_REVERIFIER = "La base a été restaurée : cette demande a pu être envoyée après la sauvegarde."


def doubt_pending_sends(cause: str = "") -> int:
    """Run before any worker. A pending call counts as lost, so that its job sends nothing.

    A request that was ready to send needs a new check, which GRDF refuses if it has it already.
    `cause` says what happened to the database, if not a restore.
    """
    perdu = f"{cause} : cet appel a pu partir sans y laisser de trace." if cause else CAUSE
    alerte = f"{cause} : cette demande a pu être envoyée juste avant." if cause else A_REVERIFIER
    doubtful = Demande.objects.filter(etat__in=(*etats.EN_COURS, Etat.RECEVABLE, Etat.REJETEE))
    pks = list(doubtful.values_list("pk", flat=True))
    for pk in pks:
        with verrou(pk) as demande:
            if demande.operation == Operation.CREER or not demande.en_cours:
                demande.pce_incertain = demande.pce
            if demande.en_cours:
                suites.perdre(demande, perdu)
            else:
                demande.verifiee_le, demande.alerte = None, alerte
                passer(demande, Action.PERDRE, Etat.BROUILLON, None, note=alerte)
    return len(pks)
