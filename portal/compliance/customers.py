"""One customer's records, and their erasure on request.

One person may be the customer of several organisations, or have two records: whoever answers the
request names each of them, and the portal adds no namesake by itself.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, Model, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from demandes import retention as demandes
from demandes.models import Demande
from points.models import Autorisation, AutorisationPoint, Client
from points.regles import noms
from points.regles.noms import Identite
from points.services import autorisations
from portal import words
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Echange, Evenement
from portal.compliance import client_records, consents, erasure
from portal.errors import Conflict
from portal.imports import customers as imports
from portal.imports.models import Ligne
from portal.jobs.handlers import Postpone, Run
from portal.jobs.models import OPEN, Job, Queue
from portal.jobs.services import cancel, enqueue
from portal.ui import french

MAX_FOUND = 200
KIND = "client.effacement"
MOTIF = "Effacement demandé par le client."
# No call lasts this long: an older one without an outcome died with its worker.
LONGEST_CALL = dt.timedelta(minutes=10)
CALL_WAIT = dt.timedelta(seconds=3)


@dataclass
class Customer:
    autorisations: list[Autorisation]
    demandes: list[Demande]
    clients: list[Client] = field(default_factory=list)

    @cached_property
    def ids(self) -> list[int]:
        return [each.pk for each in self.autorisations]

    @property
    def names(self) -> list[str]:
        return sorted({each.nom for each in self.clients})

    @cached_property
    def points(self) -> list[str]:
        return list(_points_of(self.ids))

    @cached_property
    def proving(self) -> set[int]:
        """The authorisations under which an operator was called."""
        return set(_proving(self.ids).values_list("pk", flat=True))

    @cached_property
    def under_way(self) -> list[Demande]:
        """Requests that GRDF is working on, which cannot be erased yet."""
        theirs = Demande.objects.filter(pk__in=[each.pk for each in self.demandes], effacee_le=None)
        return list(theirs.exclude(pk__in=demandes.effacables(theirs)))

    def shared(self) -> list[erasure.Plan]:
        """The points that someone else's authorisation names too."""
        others = AutorisationPoint.objects.filter(
            identifiant__in=_points_of(self.ids), effacement=None
        )
        points = others.exclude(autorisation__in=self.ids).values_list("identifiant", flat=True)
        return [erasure.plan(point, self.ids) for point in sorted(set(points))]

    def imported_rows(self) -> Iterator[Ligne]:
        """Names repeat, so a row needs one of their points or proofs too, or else their SIRET."""
        identities = _identities(self.clients, self.autorisations, self.demandes)
        sirets = {each.siret for each in identities} - {""}
        points = {*self.points, *(each.pce for each in self.demandes)}
        proofs = {french.fold(each.preuve_reference) for each in self.autorisations}
        for ligne in imports.naming(_bearing(identities)):
            _, siret = imports.customer_of(ligne)
            proof = french.fold(ligne.cellules.get("preuve_reference", ""))
            if siret in sirets or ligne.identifiant in points or proof in proofs:
                yield ligne

    def references(self) -> dict[str, list[int]]:
        return {
            "clients": [each.pk for each in self.clients],
            "autorisations": self.ids,
            "demandes": [each.pk for each in self.demandes],
        }


def search(*, user: User, typed: str) -> QuerySet[Client]:
    """The customers who match `typed`, or whose authorisations or requests do."""
    autorisations, requests = look_for(user=user, typed=typed)
    ids = {
        *Client.objects.matching(typed).order_by("-pk").values_list("pk", flat=True)[:MAX_FOUND],
        *autorisations.values_list("client", flat=True)[:MAX_FOUND],
        *requests.exclude(fiche_client=None).values_list("fiche_client", flat=True)[:MAX_FOUND],
    }
    return Client.objects.filter(pk__in=ids).select_related("organisation").order_by("-pk")


def look_for(*, user: User, typed: str) -> tuple[QuerySet[Autorisation], QuerySet[Demande]]:
    """The authorisations and requests that match a name, SIRET, reference or point."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    if not words.words(typed):
        return Autorisation.objects.none(), Demande.objects.none()
    return (
        Autorisation.objects.matching(typed).select_related("organisation").order_by("-pk"),
        Demande.objects.chercher(typed).filter(effacee_le=None).order_by("-pk"),
    )


def gather(
    *,
    user: User,
    autorisation_ids: Iterable[int] = (),
    demande_ids: Iterable[int] = (),
    client_ids: Iterable[int] = (),
) -> Customer:
    """These customers, those of these authorisations and requests, and all that is theirs."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    named = [
        *_existing(Autorisation, autorisation_ids, "L’autorisation").values_list(
            "client", flat=True
        ),
        *(asked := _existing(Demande, demande_ids, "La demande")).values_list(
            "fiche_client", flat=True
        ),
        *_existing(Client, client_ids, "Le client").values_list("pk", flat=True),
    ]
    if not named:
        raise ValidationError("Choisissez au moins un client, une autorisation ou une demande.")
    clients = list(
        Client.objects.filter(pk__in=named).select_related("organisation").order_by("pk")
    )
    theirs = consents.loaded(Autorisation.objects.filter(client__in=clients))
    requests = Demande.objects.filter(
        Q(fiche_client__in=clients) | Q(pk__in=asked), effacee_le=None
    )
    return Customer(theirs, list(requests.order_by("pk")), clients)


def _existing(model: type[Model], ids: Iterable[int], noun: str) -> QuerySet[Any]:
    asked = set(ids)
    found = model._default_manager.filter(pk__in=asked)
    if unknown := asked - set(found.values_list("pk", flat=True)):
        raise ValidationError(f"{noun} n° {min(unknown)} n’existe pas, ou plus.")
    return found


def _points_of(ids: Iterable[int]) -> QuerySet[AutorisationPoint, str]:
    named = AutorisationPoint.objects.filter(autorisation__in=ids).order_by("identifiant")
    return named.values_list("identifiant", flat=True).distinct()


def _identities(
    clients: Iterable[Client], theirs: Iterable[Autorisation], requests: Iterable[Demande]
) -> set[Identite]:
    """Every name and SIRET that they have gone by."""
    return {
        *(each.identite for each in clients if not each.efface_le),
        *(Identite(each.client_nom, each.client_siret) for each in theirs),
        *(each.identite for each in requests),
    }


def _bearing(identities: set[Identite]) -> imports.IsTheirs:
    """A row's name or its SIRET is enough: the other may be why the row was rejected."""
    return lambda name, siret: any(
        (siret and siret == each.siret) or noms.meme_nom(name, each.nom) for each in identities
    )


def _calls() -> QuerySet[Evenement]:
    return Evenement.objects.filter(action=journal.SOAP_CALL)


def _proving(ids: Iterable[int]) -> QuerySet[Autorisation]:
    calls = _calls().filter(autorisation_id=OuterRef("pk"))
    return Autorisation.objects.filter(Exists(calls), pk__in=ids)


@transaction.atomic
def erase(*, user: User, customer: Customer, with_proofs: bool) -> Job:
    """Revokes at once, so that nothing more is fetched or shown; a job then erases."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    for autorisation in customer.autorisations:
        if not autorisation.remplacee_le:
            autorisations.revoquer(autorisation=autorisation, user=user, motif=MOTIF)
    arguments = customer.references() | {"preuves": with_proofs}
    job = enqueue(
        KIND,
        user=user,
        libelle="Effacement des données d’un client",
        queue=Queue.BULK,
        arguments=arguments,
        total=len(customer.points),
    )
    job.url = f"{reverse('compliance:conservation')}?tache={job.pk}"
    job.save(update_fields=["url"])
    journal.record("client.effacement_demande", user=user, objet=job, details=arguments)
    return job


def work(run: Run) -> None:
    job, user = run.job, run.checkpoint()
    ids, demande_ids = job.arguments["autorisations"], job.arguments["demandes"]
    _wait_for_calls(ids)
    points = list(_points_of(ids))
    for done, point in enumerate(points[job.fait :], job.fait + 1):
        _stop_collections(point, ids, user)
        erasure.erase_point(point, ids, by=user)
        run.progress(done, len(points))
        user = run.checkpoint()
    requests = Demande.objects.filter(pk__in=demande_ids)
    theirs = Autorisation.objects.filter(pk__in=ids)
    clients = list(Client.objects.filter(pk__in=job.arguments.get("clients", [])))
    clients += (
        Client.objects.filter(autorisations__in=ids)
        .exclude(pk__in=[c.pk for c in clients])
        .distinct()
    )
    identities = _identities(clients, theirs.all(), requests.filter(effacee_le=None))
    pces = list(requests.values_list("pce", flat=True))
    imports.erase(points=[*points, *pces], autorisation_ids=ids, theirs=_bearing(identities))
    demandes.effacer(demandes=requests, user=user)
    erasure.blank_api_answers(*points, *pces, *(each.nom for each in identities if each.nom))
    useless = theirs if job.arguments["preuves"] else theirs.exclude(pk__in=_proving(ids))
    for autorisation in erasure.deletable(useless):
        erasure.delete_autorisation(autorisation, by=user)
    for client in clients:
        client_records.forget_labels(client, points)
        client_records.erase(client, ids, by=user)
    job.message = _report(len(points), theirs.count(), requests.filter(effacee_le=None).count())


def _wait_for_calls(ids: list[int]) -> None:
    """A reply still on its way would be stored after the erasure."""
    now = timezone.now()
    unanswered = _calls().filter(
        autorisation_id__in=ids,
        horodatage__gt=now - LONGEST_CALL,
        echange__issue=Echange.Issue.SANS_REPONSE,
    )
    if unanswered.exists():
        raise Postpone(now + CALL_WAIT, "Un appel est en cours : l’effacement attend sa fin.")


def _stop_collections(point: str, ids: list[int], user: User) -> None:
    """A point that is about to go must not leave a job behind."""
    collections = Job.objects.filter(collecte__point__prm=point, etat__in=OPEN)
    if collections.exists() and not erasure.plan(point, ids).keepers:
        for job in collections.filter(annulation_demandee=False):
            with suppress(Conflict):
                cancel(job=job, user=user)
        if collections.exists():
            raise Postpone(timezone.now() + CALL_WAIT, "Une collecte s’arrête.")


def _report(points: int, kept: int, under_way: int) -> str:
    report = f"Effacement fait, sur {french.counted(points, 'point')}."
    if kept:
        report += f" Autorisations gardées comme preuves : {kept}."
    if under_way:
        report += f" Demandes en cours chez GRDF, à effacer une fois closes : {under_way}."
    return report
