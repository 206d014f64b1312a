"""Tells partners' systems what changed, and only what each is entitled to know."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from points import access
from points.models import Autorisation, AutorisationPoint, Changement, Point, Statut
from portal import paris
from portal.accounts.models import Organisation
from portal.webhooks.events import Event, emit


def point_modifie(point: Point, changements: Sequence[Changement]) -> None:
    """Sends the `point.modifie` webhook; a protected change only to those who may read it."""
    public = any(not changement.protege for changement in changements)
    seen = paris.day_of(changements[0].avant_le)
    holders = Organisation.objects.filter(pk__in=point.portefeuilles.values("organisation"))
    entitled = [
        organisation.pk
        for organisation in holders | Organisation.objects.filter(est_fournisseur=True)
        if public or access.organisation_may_read(organisation, point.prm, seen)
    ]
    emit(Event.POINT_MODIFIE, organisation_ids=entitled, data={"prm": point.prm})


def signaler_expirations() -> None:
    """Announces each authorisation that is about to expire, once."""
    due = Autorisation.objects.expiring(paris.today()).filter(expiration_signalee_le=None)
    for pk, organisation, last_day in due.values_list("pk", "organisation", "expire_le").iterator():
        with transaction.atomic():
            if due.filter(pk=pk).update(expiration_signalee_le=timezone.now()):
                emit(
                    Event.AUTORISATION_EXPIRE_BIENTOT,
                    organisation_ids=[organisation],
                    data={"autorisation": pk, "expire_le": last_day.isoformat()},
                )


@transaction.atomic
def marquer_expirees() -> None:
    """Updates `modifie_le` on newly expired authorisations and their points, for API syncs."""
    expired = Autorisation.objects.with_statut(Statut.EXPIREE, paris.today()).filter(
        modifie_le__date__lte=F("expire_le")
    )
    named = AutorisationPoint.objects.filter(autorisation__in=expired).values("identifiant")
    Point.objects.filter(prm__in=named).touch()
    expired.update(modifie_le=timezone.now())
