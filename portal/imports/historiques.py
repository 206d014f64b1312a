"""The histories of a large import come by bulk order, where Enedis's files reach the portal."""

from django.db import transaction

from mesures.models import LigneCommande
from mesures.services.commandes import ordering
from portal.errors import PortalError
from portal.imports.models import Lot, Sort
from portal.jobs.models import Job


def prms(lot: Lot) -> list[str]:
    """The points of this import that are in the portal."""
    done = lot.lignes.filter(sort__in=[Sort.IMPORTEE, Sort.DEJA_LA]).order_by("numero")
    return list(done.values_list("identifiant", flat=True)) if lot.nature == "points" else []


def order_if_large(job: Job) -> None:
    """Runs in the transaction that closes the import's job, and so once."""
    lot = Lot.objects.filter(pk=job.arguments["lot"], collecter=True).first()
    if lot is None or not ordering.is_worth_ordering(job.user, lot.total):
        return
    # An import runs again once its rejected rows are corrected.
    imported = prms(lot)
    since = LigneCommande.objects.filter(prm__in=imported, commande__job__cree_le__gte=lot.cree_le)
    ordered = set(since.values_list("prm", flat=True))
    if not (wanted := [prm for prm in imported if prm not in ordered]):
        return
    try:
        with transaction.atomic():
            commande = ordering.commander(user=job.user, prms=wanted)
        avis = f"Les historiques viendront par fichiers : commande groupée n° {commande.pk}."
    except PortalError as error:
        avis = f"Les historiques n’ont pas pu être commandés. {error.message}"
    lot.avis.append(avis)
    lot.save(update_fields=["avis"])
