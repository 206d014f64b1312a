"""A backup knows nothing of the calls made after it was taken."""

from demandes import etats, suites
from demandes.models import Demande
from demandes.transitions import verrou

CAUSE = "La base a été restaurée : cet appel a pu partir après la sauvegarde."


def doubt_pending_sends() -> int:
    """Treats every pending call as lost, so that its job sends nothing. Run before any worker."""
    pending = list(Demande.objects.filter(etat__in=etats.EN_COURS).values_list("pk", flat=True))
    for pk in pending:
        with verrou(pk) as demande:
            suites.perdre(demande, CAUSE)
    return len(pending)
