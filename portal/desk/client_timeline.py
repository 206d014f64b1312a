"""What has happened to a customer, latest first, across the apps."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import F
from django.urls import reverse

from demandes import etats
from demandes.models import Etape
from demandes.views import suivi
from points.models import Autorisation, Statut
from portal import paris
from portal.accounts.names import name_for
from portal.audit import journal
from portal.audit.models import Evenement
from portal.desk.client_overview import Overview

_OWN_EVENTS = {
    "client.modifie": "Fiche modifiée",
    "client.fusionne": "Fusion avec la fiche n° {doublon}",
    "client.scinde": "Fiche n° {vers} séparée de la n° {depuis}",
}


@dataclass(frozen=True)
class Event:
    at: dt.datetime
    title: str
    url: str = ""
    by: str | None = None
    tone: str = ""


def latest(overview: Overview, limit: int) -> list[Event]:
    """Each source gives its own last `limit` rows at most."""
    events = [
        *_of_autorisations(overview, limit),
        *_of_demandes(overview, limit),
        *_of_record(overview, limit),
    ]
    # A record is made along with its first authorisation or request, or a moment after.
    created = min([overview.client.cree_le, *(event.at for event in events)])
    events.insert(0, Event(created, "Fiche créée"))
    return sorted(events, key=lambda event: event.at)[::-1][:limit]


def _of_autorisations(overview: Overview, limit: int) -> Iterator[Event]:
    user = overview.user
    theirs = Autorisation.objects.visible_to(user).filter(client=overview.client)
    people = theirs.select_related("creee_par__organisation", "revoquee_par__organisation")
    for each in people.order_by("-modifie_le")[:limit]:
        url, by = each.get_absolute_url(), name_for(user, each.creee_par, full=True)
        renewal = f", en renouvellement de la n° {each.remplace_id}" if each.remplace_id else ""
        yield Event(each.creee_le, f"{each} enregistrée{renewal}", url, by, "success")
        if each.revoquee_le:
            by = name_for(user, each.revoquee_par, full=True)
            yield Event(each.revoquee_le, f"{each} révoquée", url, by, "danger")
        elif each.statut == Statut.EXPIREE:
            ended = paris.midnight(each.expire_le + dt.timedelta(days=1))
            yield Event(ended, f"{each} expirée", url, tone="warning")


def _of_demandes(overview: Overview, limit: int) -> Iterator[Event]:
    steps = Etape.objects.filter(demande__in=overview.demandes.order_by())
    steps = steps.exclude(vers__in=etats.EN_COURS).exclude(depuis=F("vers"))
    for etape in steps.select_related("user__organisation").order_by("-pk")[:limit]:
        yield Event(
            etape.horodatage,
            f"Demande n° {etape.demande_id} : {_lowered(etape.get_vers_display())}",
            reverse("demandes:detail", args=[etape.demande_id]),
            name_for(overview.user, etape.user, full=True),
            suivi.tone(etape.vers),
        )


def _lowered(label: str) -> str:
    return label[:1].lower() + label[1:]


def _of_record(overview: Overview, limit: int) -> Iterator[Event]:
    entries = Evenement.objects.filter(
        objet=journal.reference(overview.client), action__in=_OWN_EVENTS
    )
    for entry in entries.select_related("user__organisation").order_by("-pk")[:limit]:
        title = _OWN_EVENTS[entry.action].format_map(entry.details)
        by = name_for(overview.user, entry.user, full=True)
        yield Event(entry.horodatage, title, by=by, tone="accent")
