"""The two jobs that talk to Enedis about a point's services.

Each starts from Enedis's own list and sends only what is missing. So after a lost reply or a
killed worker, running it again adopts what the first run obtained and orders nothing twice.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import transaction
from django.utils import timezone

from mesures import types_service
from mesures.models import Besoin, ServiceAcces
from mesures.models.acces import BesoinQuerySet
from mesures.services.acces import besoins, mirror
from mesures.sge import acces as enedis
from mesures.types_service import EtatService, TypeService, portee_of
from points import access
from points.models import Autorisation
from portal import paris
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, PortalError
from portal.jobs.handlers import Postpone, Run
from portal.jobs.models import Etat, Job, Queue
from portal.locks import try_lock
from portal.soap import sge, sge_codes
from portal.soap.errors import OperatorError, Refusal, TryLater, Unreachable
from portal.soap.transport import Trace
from portal.webhooks.events import Event, emit

ALREADY_ACTIVE = "SGT570"
UNKNOWN_SERVICE, STOP_PENDING = "SGT4O3", "SGT4O5"
CONFIRM_STOP_AFTER = dt.timedelta(hours=1)
RETRY_REFUSED_STOP_AFTER = dt.timedelta(hours=6)
# An extension that failed, or that three years at a time cut short, is tried again by then.
EXTEND_WITHIN = dt.timedelta(days=30)


def order(run: Run) -> None:
    with _turn(run.job.point):
        ServiceOrder(run).work()


def upkeep(run: Run) -> None:
    """Takes no checkpoint: a stop is owed even if its user has lost their rights or account."""
    trace = Trace(run.job.user, run.job.point, objet=run.job)
    with _turn(trace.point):
        try:
            mirror.refresh(trace)
        except Unreachable:
            raise
        except OperatorError:
            # A list that cannot be had is no reason to leave a known service running.
            _stop_unneeded(trace)
            raise
        _stop_unneeded(trace)
        _queue_overdue_extensions(trace.point)


def close(job: Job) -> None:
    """Ends the needs that a failed job did not serve, so that nothing is ordered later."""
    unserved = Besoin.objects.open().filter(pk__in=job.arguments.get("besoins", []), service=None)
    if job.etat != Etat.TERMINEE:
        for besoin in unserved:
            besoins.close(besoin, job.message or "Commande annulée.", cause="echec")
    if job.etat == Etat.ECHOUEE and job.fait:
        job.etat = Etat.PARTIELLE
    if job.kind == besoins.ORDER_KIND:
        data = {"commande": job.pk, "prm": job.point, "etat": str(job.etat)}
        emit(Event.COMMANDE_SERVICES_TERMINEE, organisation_ids=[job.organisation_id], data=data)


@contextmanager
def _turn(prm: str) -> Iterator[None]:
    with try_lock(besoins.lock_name(prm)) as ours:
        if not ours:
            raise Postpone(timezone.now() + dt.timedelta(seconds=1))
        yield


class ServiceOrder:
    def __init__(self, run: Run) -> None:
        self.run, self.prm = run, run.job.point
        self.obstacles: list[PortalError] = []
        self.changed = False

    def work(self) -> None:
        self.user = self.run.checkpoint(sge.OPERATOR)
        self.user.require(Droit.COLLECTER_MESURES)
        self.plain = Trace(self.user, self.prm, objet=self.run.job)
        mirror.refresh(self.plain)
        # What an earlier consent left running is stopped, and ordered again under this one.
        with suppress(Refusal):
            _stop_unneeded(self.plain)
        self._order_missing()
        for besoin in self._open():
            if besoin.service and not besoin.service.termine:
                with self._noting_refusals():
                    self._extend(besoin, besoin.service)
                    self._set_options(besoin, besoin.service)
                    self.run.job.fait += 1
        self.run.job.total = len(self.run.job.arguments["besoins"])
        self.run.job.save(update_fields=["fait", "total"])
        if self.changed:
            # Only the list tells whether a new service is active yet. Upkeep can ask again.
            with suppress(OperatorError):
                mirror.refresh(self.plain)
        if self.obstacles:
            raise self.obstacles[0]
        if ended := self._ours().exclude(clos_le=None).first():
            raise PortalError(ended.motif, code="besoin_clos")

    def _ours(self) -> BesoinQuerySet:
        ours = Besoin.objects.filter(pk__in=self.run.job.arguments["besoins"])
        return ours.select_related("autorisation", "service").order_by("pk")

    def _open(self) -> list[Besoin]:
        self.run.job.fait = 0
        return list(self._ours().open())

    @contextmanager
    def _noting_refusals(self) -> Iterator[None]:
        """One refusal must not cost the other services."""
        try:
            yield
        except (Refusal, AutorisationRequired) as refusal:
            self.obstacles.append(refusal)

    def _order_missing(self) -> None:
        batches: dict[tuple[object, ...], list[Besoin]] = defaultdict(list)
        for besoin in self._open():
            with self._noting_refusals():
                self._autorisation(besoin)
                if not self._adopted(besoin) and besoins.fin_voulue(besoin) > paris.today():
                    self._refuse_if_opposed(besoin)
                    key = besoin.autorisation_id, besoin.sens, besoins.fin_voulue(besoin)
                    batches[key].append(besoin)
        for batch in batches.values():
            with self._noting_refusals():
                self._order_or_adopt(batch)

    def _adopted(self, besoin: Besoin) -> bool:
        if (running := mirror.running_for(besoin)) and besoin.service_id != running.pk:
            besoins.attach(besoin, running)
            mirror.schedule(self.prm)
        return running is not None

    def _refuse_if_opposed(self, besoin: Besoin) -> None:
        objections = ServiceAcces.objects.objections().filter(prm=self.prm)
        if besoin.type == TypeService.CDC and objections.exists():
            raise sge_codes.error("SGT4H7")

    def _order_or_adopt(self, batch: list[Besoin]) -> None:
        """Enedis refuses the whole order for one active service, and does not say which."""
        while batch:
            try:
                self._send(batch)
                return
            except Refusal as refusal:
                if refusal.operator_code != ALREADY_ACTIVE:
                    raise
                mirror.refresh(self.plain)
                missing = [besoin for besoin in batch if not self._adopted(besoin)]
                if len(missing) == len(batch):
                    raise
                batch = missing

    def _send(self, batch: list[Besoin]) -> None:
        first, fin = batch[0], besoins.fin_voulue(batch[0])
        types = {each.type: types_service.merged({}, [each.publications]) for each in batch}
        autorisation = self._autorisation(first)
        trace = self._trace(first, types=list(types), fin=fin.isoformat())
        sent = Besoin.objects.filter(pk__in=[besoin.pk for besoin in batch])
        sent.update(en_doute_depuis=timezone.now())
        try:
            ordered = enedis.commander(
                trace, sens=first.sens, types=types, fin=fin, autorisation=autorisation
            )
        except (Refusal, AutorisationRequired):
            # This order made nothing, but an earlier one may still be in doubt.
            Besoin.objects.bulk_update(batch, ["en_doute_depuis"])
            raise
        self.changed = True
        replies = {each.type: each for each in ordered}
        with transaction.atomic():
            for besoin in batch:
                if reply := replies.get(besoin.type):
                    self._store(besoin, reply, fin, types[besoin.type])
            mirror.schedule(self.prm)
        if not replies.keys() >= types.keys():
            message = "Enedis a accepté la commande sans nommer tous ses services."
            raise TryLater(message, operator=sge.OPERATOR)

    def _store(
        self, besoin: Besoin, reply: enedis.Ordered, fin: dt.date, publications: dict[str, str]
    ) -> None:
        fields = {
            "sens": besoin.sens,
            "type": besoin.type,
            "etat": EtatService.DEMANDE,
            "debut": paris.today(),
            "fin": fin,
            "publications": publications,
            "affaire": reply.affaire,
            "vu_le": timezone.now(),
        }
        service, _ = ServiceAcces.objects.update_or_create(
            fields, prm=self.prm, id_enedis=reply.id_enedis
        )
        besoins.attach(besoin, service)

    def _extend(self, besoin: Besoin, service: ServiceAcces) -> None:
        fin = besoins.fin_voulue(besoin)
        if service.fin is None or service.fin >= fin:
            return
        ids = enedis.renouveler(
            self._trace(besoin, types=[besoin.type], fin=fin.isoformat()),
            sens=service.sens,
            ids=[service.id_enedis],
            fin=fin,
            autorisation=self._autorisation(besoin),
        )
        self.changed, service.fin = True, fin
        if ids and service.id_enedis not in ids:
            # The old id comes back, ended, with the next list.
            service.id_enedis, service.vu_le = ids[0], timezone.now()
        service.save(update_fields=["fin", "id_enedis", "vu_le"])

    def _set_options(self, besoin: Besoin, service: ServiceAcces) -> None:
        wishes = service.besoins.filter(clos_le=None).values_list("publications", flat=True)
        wanted = types_service.merged(service.publications, wishes)
        if wanted == service.publications:
            return
        enedis.modifier_options(
            self._trace(besoin, types=[besoin.type]),
            sens=service.sens,
            id_enedis=service.id_enedis,
            type=service.type,
            old=service.publications,
            new=wanted,
        )
        self.changed, service.publications = True, wanted
        service.save(update_fields=["publications"])

    def _autorisation(self, besoin: Besoin) -> Autorisation:
        """Asked again before each call."""
        usable = access.rows(self.user, portee_of(besoin.type)).filter(
            identifiant=self.prm, autorisation=besoin.autorisation_id
        )
        if besoin.autorisation is None or not usable.exists():
            raise AutorisationRequired("L’autorisation du client n’est plus valide.")
        return besoin.autorisation

    def _trace(self, besoin: Besoin, **details: object) -> Trace:
        portee = portee_of(besoin.type)
        return Trace(self.user, self.prm, besoin.autorisation_id, portee, self.run.job, details)


def _stop_unneeded(trace: Trace) -> None:
    """One call a service, since one that Enedis will not stop would hold back the others."""
    refusals = []
    for service in ServiceAcces.objects.filter(prm=trace.point).to_stop().order_by("pk"):
        try:
            _stop(trace, service)
        except Refusal as refusal:
            service.refus_arret = f"{refusal.message} ({refusal.operator_code})"
            service.arret_a_retenter_le = timezone.now() + RETRY_REFUSED_STOP_AFTER
            service.save(update_fields=["refus_arret", "arret_a_retenter_le"])
            refusals.append(refusal)
    besoins.announce_ends(trace.point)
    if refusals:
        raise refusals[0]


def _stop(trace: Trace, service: ServiceAcces) -> None:
    service.a_verifier_le = service.arret_a_retenter_le = timezone.now() + CONFIRM_STOP_AFTER
    try:
        enedis.arreter(trace, sens=service.sens, ids=[service.id_enedis])
    except Refusal as refusal:
        if refusal.operator_code == STOP_PENDING:
            service.save(update_fields=["a_verifier_le", "arret_a_retenter_le"])
            return
        if refusal.operator_code != UNKNOWN_SERVICE:
            raise
    service.etat, service.fin = EtatService.TERMINE, paris.today()
    service.publications, service.refus_arret = {}, ""
    with transaction.atomic():
        service.save()
        mirror.note_end(service)


@transaction.atomic
def _queue_overdue_extensions(prm: str) -> None:
    served = Besoin.objects.open().filter(prm=prm, user__is_active=True)
    soon = paris.today() + EXTEND_WITHIN
    for besoin in served.filter(service__fin__lt=soon).select_related("service", "autorisation"):
        if (
            besoin.service
            and besoin.service.fin
            and besoin.service.fin < besoins.fin_voulue(besoin)
        ):
            besoins.queue_order(
                [besoin], user=besoin.user, libelle="Prolongation d’un service", queue=Queue.BULK
            )
