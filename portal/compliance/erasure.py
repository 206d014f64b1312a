"""Erases what some authorisations hold, and nothing that another one does.

The nightly purge and a customer's request both end here. Callers check the permission.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from mesures import retention as mesures
from mesures.access import ALWAYS
from mesures.periode import Periode
from points import retention as points
from points.models import Autorisation, AutorisationPoint, Changement, Point, Succession
from portal import paris
from portal.accounts.models import User
from portal.api.models import Idempotence
from portal.audit import journal
from portal.audit.models import Echange
from portal.compliance import occupancy
from portal.compliance.models import Effacement
from portal.jobs.models import OPEN
from portal.soap import sge


@dataclass(frozen=True)
class Plan:
    """For one point: the days to erase, and the other authorisations that keep the rest."""

    identifiant: str
    ending: list[AutorisationPoint]
    keepers: list[Autorisation]
    periodes: list[Periode]
    # The keepers that cover some of the same days: often the same customer, spelt otherwise.
    sharing: list[Autorisation]

    @property
    def verdict(self) -> str:
        if not self.keepers:
            return "Tout s’efface."
        numbers = ", ".join(f"n° {keeper.pk}" for keeper in self.keepers)
        erased = " et ".join(
            f"depuis le {days.debut:%d/%m/%Y}" if days.fin == ALWAYS.fin else str(days)
            for days in self.periodes
        )
        if not erased:
            return f"Tout reste, au titre d’une autre autorisation ({numbers})."
        return f"Effacement {erased} ; le reste relève d’une autre autorisation ({numbers})."

    @property
    def partners_only(self) -> bool:
        return not any(row.autorisation.organisation.est_fournisseur for row in self.ending)

    def erases(self, instant: dt.datetime) -> bool:
        return any(paris.day_of(instant) in periode for periode in self.periodes)


def naming(identifiant: str) -> QuerySet[AutorisationPoint]:
    rows = AutorisationPoint.objects.filter(identifiant=identifiant).order_by("autorisation_id")
    return rows.select_related("autorisation__organisation", "effacement")


def plan(identifiant: str, ending_ids: Collection[int]) -> Plan:
    rows = list(naming(identifiant))
    days_of = occupancy.stays(identifiant)
    ending = [row for row in rows if row.autorisation_id in ending_ids]
    kept = {
        row.autorisation: days_of[row.autorisation_id]
        for row in rows
        if row not in ending
        and occupancy.counts(row.autorisation)
        and not hasattr(row, "effacement")
    }
    stays = [days_of[row.autorisation_id] for row in ending]
    since = min((stay.debut for stay in stays), default=ALWAYS.fin)
    # With no one left to keep any of it, no day is worth sparing.
    whole = Periode(since, ALWAYS.fin) if kept or not ending else ALWAYS
    sharing = [keeper for keeper, days in kept.items() if any(days & stay for stay in stays)]
    return Plan(identifiant, ending, list(kept), occupancy.subtract(whole, kept.values()), sharing)


@transaction.atomic
def erase_point(
    identifiant: str,
    ending_ids: Collection[int],
    *,
    by: User | None,
    spare_if_seen_after: dt.datetime | None = None,
) -> None:
    """Erases the data that these ending authorisations held, then the point if it is unused."""
    # Declaring, validating and settling a conflict take this lock too,
    # so no new keeper can be missed.
    point = Point.objects.select_for_update().filter(prm=identifiant).first()
    doomed = plan(identifiant, ending_ids)
    if not doomed.ending:
        return
    # What the supplier has in its own right does not end with a partner's authorisation.
    supplied = bool(point and point.fourni_par_nous and doomed.partners_only)
    rows = sum(
        mesures.erase(identifiant, days.debut, days.fin, supplied=supplied)
        for days in doomed.periodes
    )
    ended = {row.autorisation.organisation_id for row in doomed.ending}
    mesures.erase_economies(identifiant, ended - {each.organisation_id for each in doomed.keepers})
    _blank_replies(doomed)
    if point:
        seen = point.consulte_le
        recent = bool(seen and spare_if_seen_after and seen > spare_if_seen_after)
        busy = point.collectes.filter(job__etat__in=OPEN).exists()
        if (
            doomed.keepers
            or point.fourni_par_nous
            or recent
            or busy
            or _held_by_others(point, doomed)
        ):
            _clear_fiche(point, doomed)
        else:
            point.delete()
    Effacement.objects.bulk_create(
        [Effacement(couvert=row) for row in doomed.ending], ignore_conflicts=True
    )
    details = {
        "autorisations": [row.autorisation_id for row in doomed.ending],
        "gardees_pour": [keeper.pk for keeper in doomed.keepers],
        "lignes_de_mesures": rows,
    }
    journal.record("donnees.effacees", user=by, point=identifiant, details=details)


def _held_by_others(point: Point, doomed: Plan) -> bool:
    """A partner's authorisation does not take the point out of another's portfolio."""
    owners = [row.autorisation.organisation_id for row in doomed.ending]
    return doomed.partners_only and point.portefeuilles.exclude(organisation__in=owners).exists()


def _clear_fiche(point: Point, doomed: Plan) -> None:
    history = list(point.changements.filter(protege=True))
    others = [change for change in history if not doomed.erases(change.avant_le)]
    if point.protege_consulte_le and doomed.erases(point.protege_consulte_le):
        points.clear_protected(point.prm)
        Changement.objects.bulk_create(others)
    else:
        point.changements.filter(protege=True).exclude(pk__in=[kept.pk for kept in others]).delete()


def _blank_replies(doomed: Plan) -> None:
    """Requests to Enedis stay: they hold no more than the journal, and prove what was claimed."""
    theirs = Q(evenement__autorisation_id__in=[row.autorisation_id for row in doomed.ending])
    for days in doomed.periodes:
        theirs |= Q(
            evenement__autorisation_id=None,
            evenement__horodatage__gte=days.start,
            evenement__horodatage__lt=days.end,
        )
    replies = Echange.objects.filter(
        theirs, evenement__point=doomed.identifiant, operateur=sge.OPERATOR
    )
    replies.exclude(reponse="").update(reponse="")


def blank_api_answers(*needles: str) -> None:
    """The answers kept for `Idempotency-Key`. The key stays, and still blocks a repeat."""
    wanted = [needle.encode() for needle in needles]
    stored = Idempotence.objects.exclude(corps=b"").values_list("pk", "corps").iterator(200)
    naming_them = [pk for pk, corps in stored if any(each in bytes(corps) for each in wanted)]
    Idempotence.objects.filter(pk__in=naming_them).update(corps=b"")


def deletable(autorisations: QuerySet[Autorisation]) -> QuerySet[Autorisation]:
    """Spares those that the access rule still needs, since deleting them would change its answer.

    One is the record that an occupant has left, while that occupant's authorisation runs.
    The other is a renewal that corrects a move-in, while the mistaken one is kept.
    """
    departures = Succession.objects.filter(
        successeur=OuterRef("pk"),
        opposable=True,
        autorisation__in=Autorisation.objects.valid_on(paris.today()),
    )
    mistakes = Autorisation.objects.filter(
        pk=OuterRef("remplace"), titulaire_depuis__gt=OuterRef("titulaire_depuis")
    ).exclude(pk__in=autorisations.values("pk"))
    return autorisations.filter(~Exists(departures), ~Exists(mistakes))


@transaction.atomic
def delete_autorisation(autorisation: Autorisation, *, by: User | None) -> None:
    journal.record(
        "autorisation.effacee", user=by, autorisation_id=autorisation.pk, objet=autorisation
    )
    points.delete_autorisations([autorisation.pk])
