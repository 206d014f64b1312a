"""One customer's records, and their erasure on request.

The portal has no customer file, and names repeat: a person picks the authorisations and switch
requests, and the portal adds those that are plainly the same customer's.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from demandes import retention as demandes
from demandes.models import Demande
from points.models import Autorisation, AutorisationPoint
from points.services import autorisations
from portal import words
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Echange, Evenement
from portal.compliance import consents, erasure
from portal.errors import Conflict
from portal.imports import customers as imports
from portal.imports.models import Ligne
from portal.jobs.handlers import Postpone, Run
from portal.jobs.models import OPEN, Job, Queue
from portal.jobs.services import cancel, enqueue
from portal.ui import french

KIND = "client.effacement"
MOTIF = "Effacement demandé par le client."
# No call lasts this long: an older one without an outcome died with its worker.
LONGEST_CALL = dt.timedelta(minutes=10)
CALL_WAIT = dt.timedelta(seconds=3)


@dataclass
class Customer:
    autorisations: list[Autorisation]
    demandes: list[Demande]

    @cached_property
    def ids(self) -> list[int]:
        return [each.pk for each in self.autorisations]

    @property
    def names(self) -> list[str]:
        return sorted({each.client_nom for each in self.autorisations})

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
        marks = _marks_of(self.autorisations, self.demandes)
        points = {*self.points, *(each.pce for each in self.demandes)}
        proofs = {french.fold(each.preuve_reference) for each in self.autorisations}
        for ligne in imports.naming(_bearing(marks)):
            _, siret = imports.customer_of(ligne)
            proof = french.fold(ligne.cellules.get("preuve_reference", ""))
            if siret in marks or ligne.identifiant in points or proof in proofs:
                yield ligne

    def references(self) -> dict[str, list[int]]:
        return {"autorisations": self.ids, "demandes": [each.pk for each in self.demandes]}


def look_for(*, user: User, typed: str) -> tuple[QuerySet[Autorisation], QuerySet[Demande]]:
    """By name, SIRET, reference or point."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    if not words.words(typed):
        return Autorisation.objects.none(), Demande.objects.none()
    return (
        Autorisation.objects.matching(typed).select_related("organisation").order_by("-pk"),
        Demande.objects.chercher(typed).filter(effacee_le=None).order_by("-pk"),
    )


def gather(*, user: User, autorisation_ids: Iterable[int], demande_ids: Iterable[int]) -> Customer:
    user.require(Droit.GERER_DONNEES_CLIENT)
    ids, demande_ids = set(autorisation_ids), set(demande_ids)
    if not ids and not demande_ids:
        raise ValidationError("Choisissez au moins une autorisation ou une demande.")
    for model, asked in ((Autorisation, ids), (Demande, demande_ids)):
        known = model._default_manager.filter(pk__in=asked).values_list("pk", flat=True)
        if unknown := asked - set(known):
            noun = "L’autorisation" if model is Autorisation else "La demande"
            raise ValidationError(f"{noun} n° {min(unknown)} n’existe pas, ou plus.")
    while more := _same_customer(ids) - ids:
        ids |= more
    theirs = consents.loaded(Autorisation.objects.filter(pk__in=ids))
    requests = Demande.objects.filter(pk__in=demande_ids | _their_demandes(theirs), effacee_le=None)
    return Customer(theirs, list(requests.order_by("pk")))


def _points_of(ids: Iterable[int]) -> QuerySet[AutorisationPoint, str]:
    named = AutorisationPoint.objects.filter(autorisation__in=ids).order_by("identifiant")
    return named.values_list("identifiant", flat=True).distinct()


def _marks(name: str, siret: str) -> set[str]:
    """What tells a customer, whatever the case, accents or order of the words."""
    return {" ".join(sorted(words.words(name))) or name.strip(), siret} - {""}


def _marks_of(theirs: Iterable[Autorisation], requests: Iterable[Demande] = ()) -> set[str]:
    marks = {mark for each in theirs for mark in _marks(each.client_nom, each.client_siret)}
    return marks.union(*map(_marks_of_demande, requests))


def _bearing(marks: set[str]) -> imports.IsTheirs:
    return lambda name, siret: bool(marks & _marks(name, siret))


def _marks_of_demande(demande: Demande) -> set[str]:
    return _marks(demande.client, demande.siret)


def _same_customer(ids: set[int]) -> set[int]:
    """Renewals, and the same name on one of the same points."""
    marks = _marks_of(Autorisation.objects.filter(pk__in=ids))
    renewals = Autorisation.objects.filter(Q(remplace__in=ids) | Q(remplacee_par__in=ids))
    neighbours = Autorisation.objects.filter(points__identifiant__in=_points_of(ids)).distinct()
    return {each.pk for each in renewals} | {
        each.pk for each in neighbours if marks & _marks_of([each])
    }


def _their_demandes(theirs: list[Autorisation]) -> set[int]:
    """On their points: sent under their authorisation, or drafted in their name."""
    ids, marks = [each.pk for each in theirs], _marks_of(theirs)
    on_their_points = list(Demande.objects.filter(pce__in=_points_of(ids)))
    references = [journal.reference(each) for each in on_their_points]
    sent = Evenement.objects.filter(
        objet__in=references, autorisation_id__in=ids, action=journal.SOAP_CALL
    )
    sent_references = set(sent.values_list("objet", flat=True))
    return {
        each.pk
        for each in on_their_points
        if journal.reference(each) in sent_references or marks & _marks_of_demande(each)
    }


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
    _erase_imported_rows(points, list(theirs.all()), list(requests.filter(effacee_le=None)))
    demandes.effacer(demandes=requests, user=user)
    names = theirs.values_list("client_nom", flat=True)
    erasure.blank_api_answers(*points, *names, *requests.values_list("pce", flat=True))
    useless = theirs if job.arguments["preuves"] else theirs.exclude(pk__in=_proving(ids))
    for autorisation in erasure.deletable(useless):
        erasure.delete_autorisation(autorisation, by=user)
    job.message = _report(len(points), theirs.count(), requests.filter(effacee_le=None).count())


def _erase_imported_rows(
    points: list[str], theirs: list[Autorisation], requests: list[Demande]
) -> None:
    imports.erase(
        points=[*points, *(each.pce for each in requests)],
        autorisation_ids=[each.pk for each in theirs],
        theirs=_bearing(_marks_of(theirs, requests)),
    )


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
