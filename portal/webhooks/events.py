"""What the apps call to announce an event."""

from collections.abc import Iterable
from typing import Any

from django.db import connection
from django.db.models import F, Q, QuerySet

from portal.compiled import Among, compiled
from portal.webhooks.models import Abonnement, Event, Livraison

__all__ = ["Event", "emit"]


def emit(event: Event, *, organisation_ids: Iterable[int], data: dict[str, Any]) -> None:
    """Owes the event to each subscriber. `data` holds identifiers and codes, nothing personal."""
    if not connection.in_atomic_block:
        raise RuntimeError("emit() belongs in the transaction of the event that it announces")
    Livraison.objects.bulk_create(
        Livraison(abonnement_id=subscriber, type=event, data=data)
        for subscriber in _subscribers(event, organisations=list(organisation_ids))
    )


@compiled
def _subscribers(event: Event, *, organisations: Any) -> QuerySet[Abonnement, int]:
    return Abonnement.objects.filter(
        Q(evenements=[]) | Q(evenements__contains=[event]),
        Among(F("organisation"), organisations),
        actif=True,
    ).values_list("pk", flat=True)
