"""A backup knows nothing of the calls made after it was taken."""

from demandes import etats
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.services import suites
from demandes.services.transitions import passer, verrou

CAUSE = "La base a été restaurée : cet appel a pu partir après la sauvegarde."
A_REVERIFIER = "La base a été restaurée : cette demande a pu être envoyée après la sauvegarde."


def doubt_pending_sends() -> int:
    """Run before any worker. A pending call counts as lost, so that its job sends nothing.

    A request that was ready to send needs a new check, which GRDF refuses if it has it already.
    """
    doubtful = Demande.objects.filter(etat__in=(*etats.EN_COURS, Etat.RECEVABLE, Etat.REJETEE))
    pks = list(doubtful.values_list("pk", flat=True))
    for pk in pks:
        with verrou(pk) as demande:
            if demande.en_cours:
                suites.perdre(demande, CAUSE)
            else:
                demande.verifiee_le, demande.alerte = None, A_REVERIFIER
                passer(demande, Action.PERDRE, Etat.BROUILLON, None, note=A_REVERIFIER)
    return len(pks)
