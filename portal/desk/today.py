"""What needs a person today. Each query is bounded, so the page ignores the portfolio's size."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Exists, F, Model, OuterRef, QuerySet, Subquery
from django.urls import reverse

from demandes import services as demandes
from demandes.etats import Etat
from demandes.models import Demande
from mesures.models import Collecte
from points import access
from points.models import Autorisation, Changement, Portefeuille
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.compiled import Among, compiled
from portal.desk import entries, planner
from portal.desk.entries import Entry
from portal.jobs.models import FAILED
from portal.jobs.models import Etat as JobEtat
from portal.ui import french

SHOWN = 5
COUNTED = 99
RECENT = dt.timedelta(days=7)
_DEMANDES = [
    (
        Etat.ISSUE_INCONNUE,
        "Issues inconnues",
        "GRDF a peut-être reçu ces demandes : regardez sur OMEGA avant toute autre action.",
        "danger",
    ),
    (Etat.ATTENTE_RDV, "Rendez-vous à confirmer", "GRDF attend le choix d’un créneau.", "warning"),
    (Etat.REJETEE, "Demandes rejetées", "À corriger, puis à envoyer à nouveau.", "danger"),
    (Etat.NON_RECEVABLE, "Demandes non recevables", "À corriger ou à abandonner.", "warning"),
    (Etat.RECEVABLE, "Prêtes à envoyer", "GRDF les a déclarées recevables.", "accent"),
]


@dataclass(frozen=True)
class Topic:
    title: str
    advice: str
    tone: str
    url: str
    count: int
    entries: list[Entry]

    @property
    def count_label(self) -> str:
        return f"{COUNTED}+" if self.count > COUNTED else str(self.count)

    @property
    def has_more(self) -> bool:
        return self.count > len(self.entries)


def _keys(rows: QuerySet[Any]) -> list[int]:
    """Enough to count. Only the few rows that are shown are then loaded whole."""
    return list(rows.values_list("pk", flat=True)[: COUNTED + 1])


@compiled
def _with_keys(model: type[Model], *related: str, keys: Any) -> QuerySet[Any]:
    rows = model._default_manager.filter(Among(F("pk"), keys))
    return rows.select_related(*related) if related else rows


def _load(model: type[Model], keys: list[int], *related: str) -> list[Any]:
    """In the order of `keys`."""
    rows = _with_keys(model, *related, keys=keys) if keys else []
    return sorted(rows, key=lambda row: keys.index(row.pk))


@planner.indexes_only()
def topics(user: User, now: dt.datetime, *, mine: bool) -> list[Topic]:
    """Most pressing first. With `mine`, only the records that this user is in charge of."""
    gas = list(_demandes(user, mine))
    others = [_expiring(user, now, mine), _failed(user, now, mine), _changed(user, now, mine)]
    return [topic for topic in (*gas, *others) if topic.count]


def _demandes(user: User, mine: bool) -> Iterator[Topic]:
    visible = Demande.objects.visible_to(user).order_by("date_demandee", "pk")
    if mine:
        visible = visible.filter(responsable=user)
    url = reverse("demandes:liste")
    groups = [
        (title, advice, tone, f"{url}?etat={etat}", visible.filter(etat=etat), _without_state)
        for etat, title, advice, tone in _DEMANDES
        if etat != Etat.RECEVABLE or user.can(Droit.ENVOYER_DEMANDE)
    ]
    rest = visible.a_revoir()
    advice = "Un appel n’a pas abouti, ou la date est passée sans prise d’effet constatée."
    groups.append(
        ("Demandes à revoir", advice, "warning", f"{url}?etat=a_traiter", rest, entries.of_demande)
    )
    # `_keys` for each group, in one round trip.
    arrays = [ArraySubquery(rows.values("pk")[: COUNTED + 1]) for *_, rows, _ in groups]
    found = [keys or [] for keys in User.objects.values_list(*arrays).get(pk=user.pk)]
    loaded = {row.pk: row for row in _brief(keys=[pk for ids in found for pk in ids[:SHOWN]])}
    demandes.noter_liste(demandes=list(loaded.values()), user=user)
    for (title, advice, tone, link, _, entry), ids in zip(groups, found, strict=True):
        shown = [entry(loaded[pk]) for pk in ids[:SHOWN] if pk in loaded]
        yield Topic(title, advice, tone, link, len(ids), shown)


@compiled
def _brief(*, keys: Any) -> QuerySet[Demande]:
    return Demande.objects.en_bref().filter(Among(F("pk"), keys))


def _without_state(demande: Demande) -> Entry:
    return replace(entries.of_demande(demande), badge="")


def _expiring(user: User, now: dt.datetime, mine: bool) -> Topic:
    today = paris.day_of(now)
    rows = Autorisation.objects.visible_to(user).expiring(today).order_by("expire_le", "pk")

    def entry(autorisation: Autorisation) -> Entry:
        days = (autorisation.expire_le - today).days
        left = f"Dans {french.counted(days, 'jour')}" if days else "Ce soir"
        return replace(entries.of_autorisation(autorisation), badge=left)

    keys = _keys(rows.filter(creee_par=user) if mine else rows)
    return Topic(
        "Autorisations qui expirent",
        "Sans renouvellement, les données du client ne seront plus accessibles.",
        "warning",
        f"{reverse('points:autorisations')}?statut=bientot",
        len(keys),
        [entry(row) for row in _load(Autorisation, keys[:SHOWN])],
    )


def _failed(user: User, now: dt.datetime, mine: bool) -> Topic:
    visible = Collecte.objects.visible_to(user)
    redone = visible.filter(
        point=OuterRef("point"),
        pk__gt=OuterRef("pk"),
        nature=OuterRef("nature"),
        job__libelle=OuterRef("job__libelle"),
    ).exclude(job__etat=JobEtat.ANNULEE)
    rows = visible.filter(
        ~Exists(redone),
        job__etat__in=FAILED,
        job__modifie_le__gte=now - RECENT,
    )

    def entry(collecte: Collecte) -> Entry:
        job, url = collecte.job, collecte.get_absolute_url()
        return Entry(url, "chart-line", job.libelle, job.message, job.point, job.get_etat_display())

    keys = _keys((rows.filter(job__user=user) if mine else rows).order_by("-job_id"))
    return Topic(
        "Collectes en échec",
        "Ces sept derniers jours, et pas relancées depuis.",
        "danger",
        f"{reverse('desk:taches')}?etat=en_echec",
        len(keys),
        [entry(row) for row in _load(Collecte, keys[:SHOWN], "job", "point")],
    )


def note_changements_read(user: User, rows: list[Changement]) -> None:
    if prms := sorted({row.point.prm for row in rows if row.protege}):
        journal.record("changements.lus", user=user, details={"points": prms})


def _changed(user: User, now: dt.datetime, mine: bool) -> Topic:
    def entry(change: Changement) -> Entry:
        detail = f"{change.avant or french.DASH} → {change.apres or french.DASH}"
        point = change.point
        return Entry(
            point.get_absolute_url(), "arrow-left-right", change.libelle, detail, point.prm
        )

    # The access rule costs a look-up a row, so it is applied to the latest changes only.
    latest = Changement.objects.filter(constate_le__gte=now - RECENT).order_by("-constate_le")
    if mine or user.est_partenaire:
        ours = Portefeuille.objects.filter(organisation=user.organisation_id)
        ours = ours.filter(ajoute_par=user) if mine else ours
        # As a subquery, or PostgreSQL would start from every point that they hold.
        held = Subquery(ours.filter(point=OuterRef("point")).values("point"))
        latest = latest.alias(held=held).filter(held__isnull=False)
    keys = access.changements_among(user, list(latest.values_list("pk", flat=True)[: 2 * COUNTED]))
    shown = _load(Changement, keys[:SHOWN], "point")
    note_changements_read(user, shown)
    return Topic(
        "Changements de contrat",
        "Constatés chez Enedis ces sept derniers jours.",
        "info",
        reverse("desk:changements"),
        len(keys),
        [entry(row) for row in shown],
    )
