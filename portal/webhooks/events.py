"""What the apps call to announce an event."""

from collections.abc import Iterable
from typing import Any

from django.db import connection
from django.db.models import Q

from portal.webhooks.models import Abonnement, Event, Livraison

__all__ = ["Event", "emit"]


def emit(
    event: Event,
    *,
    organisation_ids: Iterable[int],
    data: dict[str, Any],
    personal: dict[str, Any] | None = None,
) -> None:
    """Queues one delivery for each subscriber. `data` holds identifiers, nothing personal.

    `personal` is added only for a subscription that names this event, not one that takes them all.
    """
    if not connection.in_atomic_block:
        raise RuntimeError("emit() belongs in the transaction of the event that it announces")
    subscribers = Abonnement.objects.filter(
        Q(evenements=[]) | Q(evenements__contains=[event]),
        organisation__in=list(organisation_ids),
        actif=True,
    )
    Livraison.objects.bulk_create(
        Livraison(abonnement_id=pk, type=event, data=data | (personal or {}) if named else data)
        for pk, named in subscribers.values_list("pk", "evenements")
    )
