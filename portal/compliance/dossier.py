"""The audit file: for some points and a period, each call and the consent behind it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Max, Min
from django.template.loader import render_to_string
from django.utils import timezone

from points.models import Autorisation, Portee
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import chain, context, journal
from portal.audit.models import Evenement
from portal.compliance import consents
from portal.compliance.archive import Member
from portal.compliance.entries import Entries, details_line, entries, outcome
from portal.soap import sge
from portal.ui import french
from portal.ui.spreadsheets import Sheet, csv_chunks

MAX_POINTS = 5_000
MAX_CALLS = 500_000
BATCH = 2_000

_HEADERS = [
    "Entrée",
    "Date",
    "PRM ou PCE",
    "Utilisateur",
    "Nom",
    "Organisation",
    "Canal",
    "Requête",
    "Détails",
    "Issue",
    "Portée",
    "Autorisation",
    "Client",
    "Signée le",
    "Expire le",
    "Référence de la preuve",
    "Fichier de la preuve",
    "Sceau",
    "Conforme au sceau",
]


@dataclass(frozen=True)
class Line:
    """The calls about one point under one authorisation, or under none."""

    point: str
    autorisation_id: int | None
    appels: int
    premier: dt.datetime
    dernier: dt.datetime
    autorisation: Autorisation | None


@dataclass
class Dossier:
    """`au` is included. Calls made after `arrete_le` are left out, so that all files agree."""

    user: User
    points: Sequence[str]
    du: dt.date
    au: dt.date
    arrete_le: dt.datetime = field(default_factory=timezone.now)
    altered: list[int] = field(default_factory=list)

    def calls(self) -> Entries:
        end = min(paris.midnight(self.au + dt.timedelta(days=1)), self.arrete_le)
        return entries(self.user).filter(
            action=journal.SOAP_CALL,
            point__in=self.points,
            horodatage__gte=paris.midnight(self.du),
            horodatage__lt=end,
        )

    @cached_property
    def autorisations(self) -> dict[int | None, Autorisation]:
        used = Autorisation.objects.filter(pk__in=self.calls().order_by().values("autorisation_id"))
        return {each.pk: each for each in consents.loaded(used)}

    @cached_property
    def lines(self) -> list[Line]:
        groups = (
            self.calls()
            .values("point", "autorisation_id")
            .annotate(appels=Count("*"), premier=Min("horodatage"), dernier=Max("horodatage"))
            .order_by("point", "premier")
        )
        return [
            Line(**group, autorisation=self.autorisations.get(group["autorisation_id"]))
            for group in groups
        ]

    @property
    def total(self) -> int:
        return sum(line.appels for line in self.lines)

    @property
    def under_consent(self) -> int:
        return sum(line.appels for line in self.lines if line.autorisation_id)

    @property
    def uncalled(self) -> list[str]:
        return sorted(set(self.points) - {line.point for line in self.lines})

    @property
    def without_file(self) -> list[Autorisation]:
        return [each for each in self.autorisations.values() if not consents.is_proved(each)]

    @property
    def erased(self) -> list[int]:
        named = {line.autorisation_id for line in self.lines if not line.autorisation}
        return sorted(filter(None, named))


def prepare(*, user: User, points: Sequence[str], du: dt.date, au: dt.date) -> Dossier:
    user.require(Droit.LIRE_JOURNAL)
    user.require(Droit.LIRE_AUTORISATIONS)
    if len(points) > MAX_POINTS:
        raise ValidationError({"points": f"{french.counted(MAX_POINTS, 'point')} au plus."})
    if au < du:
        raise ValidationError({"au": "La période finit avant d’avoir commencé."})
    dossier = Dossier(user, points, du, au)
    if dossier.calls().order_by().values("pk")[MAX_CALLS:].exists():
        limit = french.counted(MAX_CALLS, "appel")
        raise ValidationError(f"Plus de {limit} : scindez la période ou la liste des points.")
    return dossier


def export(dossier: Dossier) -> Iterator[Member]:
    """Journals the export at once; the files are made as they are read."""
    chain.seal()
    summary = {"du": str(dossier.du), "au": str(dossier.au), "appels": dossier.total}
    with transaction.atomic():
        journal.record(
            "dossier.exporte", user=dossier.user, details=summary | {"points": dossier.points}
        )
        for autorisation in dossier.autorisations.values():
            if consents.proof_path(autorisation):
                journal.record("preuve.lue", user=dossier.user, autorisation_id=autorisation.pk)
    return _members(dossier, chain.head(), context.current().request_id)


def _members(dossier: Dossier, head: chain.Head, reference: str) -> Iterator[Member]:
    sheet = Sheet("Appels", _HEADERS, _rows(dossier))
    yield "appels.csv", csv_chunks(sheet, for_excel=True)
    yield from consents.members(list(dossier.autorisations.values()))
    yield "requetes-sge.xml", _requests(dossier)
    # Last, because it reports the seals that were checked on the way.
    page = {
        "dossier": dossier,
        "autorisations": consents.with_paths(dossier.autorisations.values()),
        "head": head,
        "reference": reference,
    }
    yield "resume.html", [render_to_string("compliance/resume.html", page).encode()]


def _rows(dossier: Dossier) -> Iterator[list[object]]:
    calls = dossier.calls().order_by("point", "horodatage").iterator(BATCH)
    while batch := list(islice(calls, BATCH)):
        seals = chain.seals_of([call.pk for call in batch])
        for call in batch:
            seal = seals.get(call.pk)
            if seal and not seal.intact:
                dossier.altered.append(call.pk)
            yield [
                *_call_cells(call),
                *_consent_cells(dossier.autorisations.get(call.autorisation_id)),
                str(seal.link) if seal else "",
                seal and seal.intact,
            ]


def _call_cells(call: Evenement) -> list[object]:
    return [
        call.pk,
        call.horodatage,
        call.point,
        call.user and call.user.username,
        call.user and call.user.get_full_name(),
        call.organisation and call.organisation.nom,
        call.get_canal_display(),
        call.request_id,
        details_line(call),
        outcome(call),
        dict(Portee.choices).get(call.portee),
        call.autorisation_id,
    ]


def _consent_cells(autorisation: Autorisation | None) -> list[object]:
    if autorisation is None:
        return [None] * 5
    return [
        autorisation.client_nom,
        autorisation.signee_le,
        autorisation.expire_le,
        autorisation.preuve_reference,
        consents.proof_path(autorisation),
    ]


def _requests(dossier: Dossier) -> Iterator[bytes]:
    """What Enedis received. Replies, and what goes to GRDF, are the customer's data."""
    sent = dossier.calls().filter(echange__operateur=sge.OPERATOR).order_by("point", "horodatage")
    yield b'<?xml version="1.0" encoding="utf-8"?>\n<requetes>\n'
    for pk, envelope in sent.values_list("pk", "echange__requete").iterator(BATCH):
        yield f'<requete entree="{pk}">{envelope}</requete>\n'.encode()
    yield b"</requetes>\n"
