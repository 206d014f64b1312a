"""Flags, on the authorisations that name it, a PRM that Enedis rejects."""

from points.models import PORTEES_ELECTRICITE, AutorisationPoint, PrmRejete

# Enedis does not know the PRM, or knows it with no customer.
CODES = ("SGT401", "SGT4L1", "SGT4M2")


def noter(prm: str, code: str) -> None:
    """Flags the PRM on its authorisations if this code means that Enedis rejects it."""
    if code in CODES:
        naming = AutorisationPoint.objects.filter(
            identifiant=prm, autorisation__portees__overlap=list(PORTEES_ELECTRICITE)
        )
        rejets = [PrmRejete(couvert=each, code=code) for each in naming]
        PrmRejete.objects.bulk_create(rejets, ignore_conflicts=True)


def lever(prm: str) -> None:
    PrmRejete.objects.filter(couvert__identifiant=prm).delete()
