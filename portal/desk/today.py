"""What needs a person today. Each query is bounded, by a count or by the last week."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Exists, F, Model, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.urls import reverse

from demandes.etats import Etat
from demandes.models import Demande
from demandes.services import preparation as demandes
from mesures.models import Collecte
from points import access
from points.models import Autorisation, Changement, Portefeuille
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer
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
_A_REVOIR = "a_traiter"
# Each starts with the `etat` filter of the list that it links to.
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
    (
        _A_REVOIR,
        "Demandes à revoir",
        "Un appel n’a pas abouti, ou la date est passée sans prise d’effet constatée.",
        "warning",
    ),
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


def _keys(rows: QuerySet[Any]) -> QuerySet[Any, int]:
    """Enough to count. Only the few rows that are shown are then loaded."""
    return rows.values_list("pk", flat=True)[: COUNTED + 1]


@compiled
def _with_keys(model: type[Model], *fields: str, keys: Any) -> QuerySet[Any]:
    rows = model._default_manager.filter(Among(F("pk"), keys)).only(*fields)
    related = {field.partition("__")[0] for field in fields if "__" in field}
    return rows.select_related(*related) if related else rows


def _load(model: type[Model], keys: list[int], *fields: str) -> list[Any]:
    """The rows that are shown, in the order of `keys`, with only `fields` if any are named."""
    rows = _with_keys(model, *fields, keys=keys[:SHOWN]) if keys else []
    return sorted(rows, key=lambda row: keys.index(row.pk))


@planner.indexes_only()
def topics(user: User, now: dt.datetime, *, mine: bool) -> list[Topic]:
    """Most pressing first. With `mine`, only the records that this user is in charge of."""
    viewer, today, since = Viewer.of(user), paris.day_of(now), now - RECENT
    topics = [
        *_demandes(user, _demande_keys(viewer, today, mine, user=user.pk)[0]),
        _expiring(_expiring_keys(viewer, today, mine, user=user.pk), today),
        _failed(_failed_keys(viewer, mine, user=user.pk, since=since)),
        _changed(user, _latest_change_keys(viewer, mine, user=user.pk, since=since)),
    ]
    return [topic for topic in topics if topic.count]


@compiled
def _demande_keys(viewer: Viewer, today: dt.date, mine: bool, *, user: Any) -> QuerySet[User, Any]:
    """One row, with the keys of each group of `_DEMANDES`."""
    visible = Demande.objects.visible_to(viewer).order_by("date_demandee", "pk")
    if mine:
        visible = visible.filter(responsable=user)

    def group(etat: str) -> QuerySet[Demande]:
        if etat == Etat.RECEVABLE and not viewer.can(Droit.ENVOYER_DEMANDE):
            return visible.none()
        if etat == _A_REVOIR:
            # By the date that was missed. Sorted along an index, every open request would be read.
            return visible.a_revoir(today).order_by(Coalesce("rdv_date", "date_demandee"), "pk")
        return visible.filter(etat=etat)

    arrays = [ArraySubquery(_keys(group(etat))) for etat, *_ in _DEMANDES]
    return User.objects.filter(pk=user).values_list(*arrays)


def _demandes(user: User, groups: tuple[list[int] | None, ...]) -> Iterator[Topic]:
    found = [keys or [] for keys in groups]
    loaded = {row.pk: row for row in _brief(keys=[pk for ids in found for pk in ids[:SHOWN]])}
    demandes.noter_liste(demandes=list(loaded.values()), user=user)
    url = reverse("demandes:liste")
    for (etat, title, advice, tone), ids in zip(_DEMANDES, found, strict=True):
        rows = [loaded[pk] for pk in ids[:SHOWN] if pk in loaded]
        shown = [entries.of_demande(row, with_state=etat == _A_REVOIR) for row in rows]
        yield Topic(title, advice, tone, f"{url}?etat={etat}", len(ids), shown)


@compiled
def _brief(*, keys: Any) -> QuerySet[Demande]:
    return Demande.objects.en_bref().filter(Among(F("pk"), keys))


@compiled
def _expiring_keys(viewer: Viewer, today: dt.date, mine: bool, *, user: Any) -> QuerySet[Any, int]:
    rows = Autorisation.objects.visible_to(viewer).expiring(today).order_by("expire_le", "pk")
    return _keys(rows.filter(creee_par=user) if mine else rows)


def _expiring(keys: list[int], today: dt.date) -> Topic:
    def entry(autorisation: Autorisation) -> Entry:
        days = (autorisation.expire_le - today).days
        left = f"Dans {french.counted(days, 'jour')}" if days else "Ce soir"
        return replace(entries.of_autorisation(autorisation), badge=left)

    return Topic(
        "Autorisations qui expirent",
        "Sans renouvellement, les données du client ne seront plus accessibles.",
        "warning",
        f"{reverse('points:autorisations')}?statut=bientot",
        len(keys),
        [entry(row) for row in _load(Autorisation, keys)],
    )


@compiled
def _failed_keys(viewer: Viewer, mine: bool, *, user: Any, since: Any) -> QuerySet[Any, int]:
    visible = Collecte.objects.visible_to(viewer)
    redone = visible.filter(
        point=OuterRef("point"),
        pk__gt=OuterRef("pk"),
        nature=OuterRef("nature"),
        job__libelle=OuterRef("job__libelle"),
    ).exclude(job__etat=JobEtat.ANNULEE)
    rows = visible.filter(~Exists(redone), job__etat__in=FAILED, job__modifie_le__gte=since)
    return _keys((rows.filter(job__user=user) if mine else rows).order_by("-job_id"))


def _failed(keys: list[int]) -> Topic:
    def entry(collecte: Collecte) -> Entry:
        job, url = collecte.job, collecte.get_absolute_url()
        return Entry(url, "chart-line", job.libelle, job.message, job.point, job.get_etat_display())

    fields = ("point__prm", "job__libelle", "job__message", "job__point", "job__etat")
    return Topic(
        "Collectes en échec",
        "Ces sept derniers jours, et pas relancées depuis.",
        "danger",
        f"{reverse('desk:taches')}?etat=en_echec",
        len(keys),
        [entry(row) for row in _load(Collecte, keys, *fields)],
    )


def note_changements_read(user: User, rows: list[Changement]) -> None:
    if prms := sorted({row.point.prm for row in rows if row.protege}):
        journal.record("changements.lus", user=user, details={"points": prms})


@compiled
def _latest_change_keys(viewer: Viewer, mine: bool, *, user: Any, since: Any) -> QuerySet[Any, int]:
    """Before the access rule, which costs a look-up a row and so is applied to these only."""
    latest = Changement.objects.filter(constate_le__gte=since).order_by("-constate_le")
    if mine or viewer.est_partenaire:
        ours = Portefeuille.objects.filter(organisation=viewer.organisation_id)
        ours = ours.filter(ajoute_par=user) if mine else ours
        # As a subquery, or PostgreSQL would start from every point that they hold.
        held = Subquery(ours.filter(point=OuterRef("point")).values("point"))
        latest = latest.alias(held=held).filter(held__isnull=False)
    return latest.values_list("pk", flat=True)[: 2 * COUNTED]


def _changed(user: User, latest: list[int]) -> Topic:
    def entry(change: Changement) -> Entry:
        detail = f"{change.avant or french.DASH} → {change.apres or french.DASH}"
        point = change.point
        return Entry(
            point.get_absolute_url(), "arrow-left-right", change.libelle, detail, point.prm
        )

    keys = access.changements_among(user, latest)
    shown = _load(Changement, keys, "point__prm", "libelle", "avant", "apres", "protege")
    note_changements_read(user, shown)
    return Topic(
        "Changements de contrat",
        "Constatés chez Enedis ces sept derniers jours.",
        "info",
        reverse("desk:changements"),
        len(keys),
        [entry(row) for row in shown],
    )
