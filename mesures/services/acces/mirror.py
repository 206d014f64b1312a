"""Lists a point's services at Enedis, and brings ours and the needs into line with that list."""

import datetime as dt
from dataclasses import asdict, replace

from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone

from mesures.models import Besoin, ServiceAcces
from mesures.services.acces import besoins
from mesures.sge import acces as enedis
from mesures.types_service import EtatService
from portal import paris
from portal.audit import journal
from portal.soap.transport import Trace

# How long an order may take to show in Enedis's list.
LISTING_LAG = dt.timedelta(minutes=30)
# Enedis starts and ends services without telling us.
CHECK_PENDING_EVERY = dt.timedelta(hours=6)
CHECK_ACTIVE_EVERY = dt.timedelta(days=7)


def refresh(trace: Trace) -> None:
    """Stores Enedis's list of a point's services. Call with its lock, outside any transaction."""
    listed = enedis.lister(trace)
    prm, now = trace.point, timezone.now()
    with transaction.atomic():
        known = {row.id_enedis: row for row in ServiceAcces.objects.filter(prm=prm)}
        not_due_to_end = {
            row.pk for row in known.values() if (row.fin or dt.date.max) > paris.today()
        }
        running = [row for row in known.values() if not row.termine]
        for each in {each.id_enedis: each for each in listed}.values():
            row = known.pop(each.id_enedis, None) or ServiceAcces(prm=prm)
            # The type is optional in the list, and the order has told it.
            for name, value in asdict(replace(each, type=each.type or row.type)).items():
                setattr(row, name, value)
            row.vu_le = now
            row.save()
        for row in known.values():
            if not row.termine and now - row.vu_le > LISTING_LAG:
                row.etat, row.motif_fin = EtatService.TERMINE, "Enedis ne connaît plus ce service."
                row.publications = {}
                row.save()
        for row in running:
            if row.termine and row.responsable_id:
                note_end(row)
        _follow(prm, not_due_to_end)
        schedule(prm)
        besoins.announce_ends(prm)


def running_for(besoin: Besoin) -> ServiceAcces | None:
    """The running service that meets this need. Of several, the one that ends last."""
    same_kind = ServiceAcces.objects.running().filter(
        prm=besoin.prm, sens=besoin.sens, type=besoin.type
    )
    return same_kind.order_by(F("fin").desc(nulls_first=True), "-pk").first()


def schedule(prm: str) -> None:
    """Says when to list again."""
    now, rows = timezone.now(), ServiceAcces.objects.filter(prm=prm)
    rows.update(a_verifier_le=None)
    for row in rows.running().exclude(responsable=None):
        active = row.etat == EtatService.ACTIF
        due = now + (CHECK_ACTIVE_EVERY if active else CHECK_PENDING_EVERY)
        if row.fin:
            due = min(due, max(paris.midnight(row.fin), now) + CHECK_PENDING_EVERY)
        rows.filter(pk=row.pk).update(a_verifier_le=due)


def note_end(service: ServiceAcces) -> None:
    details = {"type": service.type, "id_enedis": service.id_enedis}
    journal.record("service.termine", user=None, point=service.prm, objet=service, details=details)


def _follow(prm: str, not_due_to_end: set[int]) -> None:
    """Settles the orders that got no reply, and the needs whose service has ended."""
    served_or_in_doubt = Q(clos_le=None, service__isnull=False) | Q(en_doute_depuis__isnull=False)
    for besoin in Besoin.objects.filter(served_or_in_doubt, prm=prm).select_related("service"):
        doubted, service = besoin.en_doute_depuis, besoin.service
        if running := running_for(besoin):
            besoins.attach(besoin, running)
            continue
        if doubted and timezone.now() - doubted > LISTING_LAG:
            besoin.en_doute_depuis = None
            besoin.save(update_fields=["en_doute_depuis"])
        if service and service.termine and service.pk in not_due_to_end:
            motif = service.motif_fin or "Enedis a mis fin à ce service."
            besoins.close(besoin, motif, cause="enedis")
