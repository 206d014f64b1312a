"""The subjects that may wait for a user: only those that they have the right to act on."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.urls import reverse

from demandes.models import Demande
from demandes.selectors import files
from demandes.services import preparation
from mesures.models import Collecte
from points import access
from points.models import Autorisation, Changement, Conflit, Portefeuille
from points.selectors import partenaires
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.desk import entries
from portal.desk.entries import Entry
from portal.jobs.models import FAILED
from portal.jobs.models import Etat as JobEtat
from portal.ui import french
from portal.webhooks.models import Abonnement, Livraison

RECENT = dt.timedelta(days=7)
# The access rule costs a look-up a row, so it is applied to this many changes only.
LATEST_CHANGES = 200

Describe = Callable[[User, list[int]], dict[int, Entry]]


@dataclass(frozen=True)
class Subject:
    """`rows` is in order, and only ever counted. `describe` loads the few that are shown."""

    title: str
    advice: str
    tone: str
    url: str
    rows: QuerySet[Any]
    describe: Describe


def of(user: User, now: dt.datetime, *, mine: bool) -> Iterator[Subject]:
    """Most pressing first. With `mine`, only the records that this user is in charge of."""
    today, since = paris.day_of(now), now - RECENT
    switches = [_switches(user, each, today, mine) for each in files.de(user)]
    yield from (each for each in switches if each.tone == "danger")
    if user.can(Droit.VALIDER_AUTORISATION):
        yield from _partners(user)
    yield from (each for each in switches if each.tone != "danger")
    if user.can(Droit.DECLARER_AUTORISATION):
        yield _expiring(user, today, mine)
    if user.can(Droit.COLLECTER_MESURES):
        yield _failed(user, since, mine)
    if user.is_staff and user.has_perm("webhooks.change_abonnement"):
        yield _webhooks(since)
    if user.can(Droit.UTILISER_AUTORISATION):
        yield _changed(user, since, mine)


def _switches(user: User, file: files.File, today: dt.date, mine: bool) -> Subject:
    rows = Demande.objects.visible_to(user).order_by("date_applicable", "pk")
    url = f"{reverse('demandes:liste')}?etat={file.cle}"
    if mine or file.cle == "a_terminer":
        rows, url = rows.filter(responsable=user), f"{url}&responsable={user.pk}"
    return Subject(file.titre, file.conseil, file.tone, url, file.parmi(rows, today), _demandes)


def _demandes(user: User, keys: list[int]) -> dict[int, Entry]:
    rows = list(Demande.objects.en_bref().filter(pk__in=keys))
    preparation.noter_liste(demandes=rows, user=user)
    return {row.pk: entries.of_demande(row, with_state=False) for row in rows}


def _partners(user: User) -> Iterator[Subject]:
    yield Subject(
        "Conflits à trancher",
        "Un partenaire déclare un nouvel occupant chez l’un de nos clients.",
        "warning",
        f"{reverse('points:conflits')}?etat=ouvert",
        partenaires.conflits_ouverts(user),
        _conflits,
    )
    yield Subject(
        "Déclarations à valider",
        "Le partenaire ne peut rien faire avant votre décision.",
        "warning",
        reverse("points:declarations"),
        partenaires.declarations_a_valider(user),
        _declarations,
    )


def _conflits(user: User, keys: list[int]) -> dict[int, Entry]:
    def entry(conflit: Conflit) -> Entry:
        declared = conflit.declaration
        detail = f"emménagement le {french.format_day(declared.titulaire_depuis)}"
        title, url = declared.organisation.nom, conflit.get_absolute_url()
        return Entry(url, "git-compare", title, detail, conflit.identifiant)

    return {row.pk: entry(row) for row in partenaires.conflits(user).filter(pk__in=keys)}


def _declarations(user: User, keys: list[int]) -> dict[int, Entry]:
    def entry(row: Any) -> Entry:
        detail = f"{row.organisation.nom} · {french.counted(row.nombre_points, 'point')}"
        url, badge = reverse("points:examen", args=[row.pk]), "Sans preuve"
        return Entry(
            url, "file-check", row.client_nom, detail, badge="" if row.a_sa_preuve else badge
        )

    rows = partenaires.declarations_a_valider(user).filter(pk__in=keys)
    return {row.pk: entry(row) for row in rows}


def _expiring(user: User, today: dt.date, mine: bool) -> Subject:
    def entry(autorisation: Autorisation) -> Entry:
        days = (autorisation.expire_le - today).days
        left = f"Dans {french.counted(days, 'jour')}" if days else "Ce soir"
        return replace(entries.of_autorisation(autorisation), badge=left)

    # Nobody renews another organisation's authorisation.
    ours = Autorisation.objects.visible_to(user).filter(organisation=user.organisation_id)
    rows = ours.expiring(today).order_by("expire_le", "pk")
    return Subject(
        "Autorisations qui expirent",
        "Sans renouvellement, les données du client ne seront plus accessibles.",
        "warning",
        f"{reverse('points:autorisations')}?statut=bientot",
        rows.filter(creee_par=user) if mine else rows,
        lambda _, keys: {row.pk: entry(row) for row in Autorisation.objects.filter(pk__in=keys)},
    )


def _failed(user: User, since: dt.datetime, mine: bool) -> Subject:
    visible = Collecte.objects.visible_to(user)
    redone = visible.filter(
        point=OuterRef("point"),
        pk__gt=OuterRef("pk"),
        nature=OuterRef("nature"),
        job__libelle=OuterRef("job__libelle"),
    ).exclude(job__etat=JobEtat.ANNULEE)
    rows = visible.filter(~Exists(redone), job__etat__in=FAILED, job__modifie_le__gte=since)
    return Subject(
        "Collectes en échec",
        "Ces sept derniers jours, et pas relancées depuis.",
        "danger",
        f"{reverse('desk:taches')}?etat=en_echec",
        (rows.filter(job__user=user) if mine else rows).order_by("-job__modifie_le"),
        _collectes,
    )


def _collectes(user: User, keys: list[int]) -> dict[int, Entry]:
    def entry(collecte: Collecte) -> Entry:
        job, url = collecte.job, collecte.get_absolute_url()
        return Entry(url, "chart-line", job.libelle, job.message, job.point, job.get_etat_display())

    rows = Collecte.objects.filter(pk__in=keys).select_related("point", "job")
    fields = ("point__prm", "job__libelle", "job__message", "job__point", "job__etat")
    return {row.pk: entry(row) for row in rows.only(*fields)}


def _webhooks(since: dt.datetime) -> Subject:
    def describe(user: User, keys: list[int]) -> dict[int, Entry]:
        rows = Abonnement.objects.filter(pk__in=keys).select_related("organisation")
        return {
            row.pk: Entry(
                reverse("desk:webhook_essai", args=[row.pk]),
                "webhook",
                row.organisation.nom,
                row.url,
            )
            for row in rows
        }

    lost = Livraison.objects.filter(etat=Livraison.Etat.ECHOUEE, modifie_le__gte=since)
    return Subject(
        "Webhooks en échec",
        "Des événements n’ont pas pu être livrés ces sept derniers jours.",
        "warning",
        f"{reverse('admin:webhooks_livraison_changelist')}?etat__exact=echouee",
        Abonnement.objects.filter(pk__in=lost.values("abonnement")).order_by("pk"),
        describe,
    )


def _changed(user: User, since: dt.datetime, mine: bool) -> Subject:
    latest = Changement.objects.filter(constate_le__gte=since).order_by("-constate_le")
    if mine or user.est_partenaire:
        ours = Portefeuille.objects.filter(organisation=user.organisation_id)
        ours = ours.filter(ajoute_par=user) if mine else ours
        # As a subquery, or PostgreSQL would start from every point that they hold.
        held = Subquery(ours.filter(point=OuterRef("point")).values("point"))
        latest = latest.alias(held=held).filter(held__isnull=False)
    return Subject(
        "Changements de contrat",
        "Constatés chez Enedis ces sept derniers jours.",
        "info",
        reverse("desk:changements"),
        access.changements(user).filter(pk__in=latest.values("pk")[:LATEST_CHANGES]),
        _changements,
    )


def _changements(user: User, keys: list[int]) -> dict[int, Entry]:
    def entry(change: Changement) -> Entry:
        detail = f"{change.avant or french.DASH} → {change.apres or french.DASH}"
        url, prm = change.point.get_absolute_url(), change.point.prm
        return Entry(url, "arrow-left-right", change.libelle, detail, prm)

    found = Changement.objects.filter(pk__in=keys).select_related("point")
    rows = list(found.only("point__prm", "libelle", "avant", "apres", "protege"))
    note_changements_read(user, rows)
    return {row.pk: entry(row) for row in rows}


def note_changements_read(user: User, rows: list[Changement]) -> None:
    if prms := sorted({row.point.prm for row in rows if row.protege}):
        journal.record("changements.lus", user=user, details={"points": prms})
