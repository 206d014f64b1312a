"""The steps in the life of a need, and the jobs that carry them to Enedis."""

import datetime as dt
from collections.abc import Iterable

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from mesures.models import Besoin, ServiceAcces
from mesures.types_service import TypeService, last_possible_end
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.jobs import services as jobs
from portal.jobs.models import Job, Queue
from portal.webhooks.events import Event, emit

ORDER_KIND = "mesures.services.commande"
UPKEEP_KIND = "mesures.services.entretien"
KINDS = (ORDER_KIND, UPKEEP_KIND)


def lock_name(prm: str) -> str:
    """The name of the lock held during calls about a point's services."""
    return f"services:{prm}"


def fin_voulue(besoin: Besoin) -> dt.date:
    """The end to ask for. Whether Enedis counts that day or not, the authorisation covers it."""
    today = paris.today()
    consented = besoin.autorisation.expire_le if besoin.autorisation else today
    return min(consented, besoin.fin_choisie or dt.date.max, last_possible_end(today))


def queue_order(
    besoins: Iterable[Besoin], *, user: User, libelle: str, queue: Queue, avis: Iterable[str] = ()
) -> Job:
    """Has Enedis provide these needs of one point, in the name of `user`."""
    besoins = list(besoins)
    arguments = {"besoins": [besoin.pk for besoin in besoins], "avis": list(avis)}
    return _enqueue(ORDER_KIND, besoins[0].prm, user, libelle, queue, arguments)


def queue_upkeep(
    prm: str, *, user: User, libelle: str, queue: Queue, avis: Iterable[str] = ()
) -> Job:
    """Lists the point's services and stops those that nobody needs. It needs no right of `user`."""
    return _enqueue(UPKEEP_KIND, prm, user, libelle, queue, {"avis": list(avis)})


def _enqueue(
    kind: str, prm: str, user: User, libelle: str, queue: Queue, arguments: dict[str, object]
) -> Job:
    url = reverse("mesures:services", args=[prm])
    return jobs.enqueue(
        kind, user=user, libelle=libelle, queue=queue, point=prm, arguments=arguments, url=url
    )


@transaction.atomic
def attach(besoin: Besoin, service: ServiceAcces) -> None:
    """Links a need to its service, which the portal manages from then on, whoever ordered it."""
    if besoin.service_id is None and besoin.type == TypeService.CDC:
        besoin.collecte_le = timezone.now()
    besoin.service, besoin.en_doute_depuis = service, None
    besoin.save(update_fields=["service", "en_doute_depuis", "collecte_le"])
    same_kind = ServiceAcces.objects.running().filter(
        prm=service.prm, sens=service.sens, type=service.type
    )
    same_kind.filter(responsable=None).update(responsable=besoin.user_id)
    same_kind.update(arret_a_retenter_le=None, refus_arret="")


@transaction.atomic
def close(besoin: Besoin, motif: str, *, cause: str, user: User | None = None) -> None:
    """Ends a need, once. `motif` is shown to people and `cause` goes to the journal."""
    now = timezone.now()
    if not Besoin.objects.open().filter(pk=besoin.pk).update(clos_le=now, motif=motif):
        return
    besoin.clos_le, besoin.motif = now, motif
    details = {"type": besoin.type, "cause": cause}
    journal.record("service.abandonne", user=user, point=besoin.prm, objet=besoin, details=details)


@transaction.atomic
def announce_ends(prm: str) -> None:
    """Tells each organisation, once, when a service has ended or goes on only for others."""
    untold = Besoin.objects.filter(prm=prm, clos_le__isnull=False, fin_annoncee=False)
    over = untold.filter(service__isnull=False).exclude(
        service__in=ServiceAcces.objects.filter(prm=prm).to_stop()
    )
    for besoin in over.select_related("service").select_for_update(of=["self"]):
        besoin.fin_annoncee = True
        besoin.save(update_fields=["fin_annoncee"])
        id_enedis = besoin.service.id_enedis if besoin.service else ""
        emit(
            Event.SERVICE_TERMINE,
            organisation_ids=[besoin.organisation_id],
            data={"prm": prm, "type": besoin.type, "id_enedis": id_enedis},
        )
