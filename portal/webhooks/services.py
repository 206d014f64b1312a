"""Sends each queued delivery at least once, with back-off."""

import datetime as dt
import http.client
import ssl
import time
from http import HTTPStatus

import urllib3
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from portal import outbound
from portal.accounts.models import User
from portal.audit import journal
from portal.errors import Conflict
from portal.webhooks import sender
from portal.webhooks.models import Abonnement, Essai, Livraison, new_secret

RETRY_DELAYS = [
    dt.timedelta(seconds=5),
    *(dt.timedelta(minutes=minutes) for minutes in (1, 5, 30)),
    *(dt.timedelta(hours=hours) for hours in (2, 5, 10, 14, 20, 24)),
]
# Longer than any attempt: a delivery whose worker died comes back after this.
LEASE = dt.timedelta(minutes=1)
# A failing receiver rests this many times as long as it kept us, so that others get their turn.
REST_FACTOR = 6
# How long a replaced secret goes on signing, while the receiver installs the new one.
ROTATION = dt.timedelta(hours=24)


def deliver_next() -> bool:
    livraison = _claim()
    if livraison is None:
        return False
    started = time.monotonic()
    essai = Essai(livraison=livraison)
    retry_after = dt.timedelta()
    try:
        answer = sender.post(livraison)
        essai.statut_http, retry_after = answer.status, answer.retry_after
    except ValidationError as refused:
        essai.erreur = refused.messages[0][:200]
    except (OSError, http.client.HTTPException, urllib3.exceptions.HTTPError) as error:
        essai.erreur = _explain(error)
    essai.duree_ms = round((time.monotonic() - started) * 1000)
    _settle(livraison, essai, retry_after)
    return True


def _explain(error: Exception) -> str:
    if status := outbound.proxy_status(error):
        return outbound.proxy_refusal(status, "ce destinataire")
    if isinstance(error, outbound.Misconfigured):
        return "HTTPS_PROXY ou PORTAL_CA_FILE est à corriger : voyez `portal doctor`."
    if isinstance(error, ssl.SSLError):
        return "Le certificat ou la connexion TLS du destinataire est invalide."
    return "Le destinataire est injoignable ou n’a pas répondu à temps."


@transaction.atomic
def _claim() -> Livraison | None:
    """Subscriptions take turns, so that one's backlog never holds up another's first event."""
    now = timezone.now()
    due = Livraison.objects.filter(etat=Livraison.Etat.EN_ATTENTE, prochain_essai__lte=now)
    owed = Abonnement.objects.filter(
        Exists(due.filter(abonnement=OuterRef("pk"))), actif=True, en_pause_jusqu_a__lte=now
    )
    free = due.select_for_update(skip_locked=True).order_by("prochain_essai")
    for abonnement in owed.order_by("en_pause_jusqu_a"):
        if livraison := free.filter(abonnement=abonnement).first():
            livraison.abonnement, livraison.prochain_essai = abonnement, now + LEASE
            livraison.save(update_fields=["prochain_essai"])
            _pause(livraison, until=now)
            return livraison
    return None


def _pause(livraison: Livraison, *, until: dt.datetime) -> None:
    """Also sends the subscription to the back of the line."""
    Abonnement.objects.filter(pk=livraison.abonnement_id, en_pause_jusqu_a__lt=until).update(
        en_pause_jusqu_a=until
    )


@transaction.atomic
def _settle(livraison: Livraison, essai: Essai, retry_after: dt.timedelta) -> None:
    essai.save()
    livraison.prochain_essai = None
    if essai.statut_http and 200 <= essai.statut_http < 300:
        livraison.etat = Livraison.Etat.LIVREE
    elif essai.statut_http == HTTPStatus.GONE:
        livraison.etat, livraison.echecs = Livraison.Etat.ECHOUEE, livraison.echecs + 1
        _switch_off(livraison.abonnement)
    else:
        now = timezone.now()
        if livraison.echecs < len(RETRY_DELAYS):
            livraison.prochain_essai = now + max(RETRY_DELAYS[livraison.echecs], retry_after)
        else:
            livraison.etat = Livraison.Etat.ECHOUEE
        livraison.echecs += 1
        rest = dt.timedelta(milliseconds=essai.duree_ms * REST_FACTOR)
        _pause(livraison, until=now + max(rest, retry_after))
    livraison.save()


def _switch_off(abonnement: Abonnement) -> None:
    """Unless an admin has given it another URL while the old one was answering."""
    same = Abonnement.objects.filter(pk=abonnement.pk, url=abonnement.url, actif=True)
    if same.update(actif=False):
        journal.record("webhook.desactive", user=None, objet=abonnement)


@transaction.atomic
def rejouer(*, livraison: Livraison, user: User) -> None:
    """Sends the same message again, under the same `webhook-id`."""
    if not livraison.abonnement.actif:
        raise Conflict("Cet abonnement est désactivé.", code="abonnement_inactif")
    livraison.etat, livraison.echecs = Livraison.Etat.EN_ATTENTE, 0
    livraison.prochain_essai = timezone.now()
    livraison.save()
    journal.record("webhook.rejoue", user=user, objet=livraison)


@transaction.atomic
def renouveler_secret(*, abonnement: Abonnement, user: User, immediat: bool = False) -> None:
    """The former secret signs too for a day, unless `immediat`: for one that has leaked."""
    abonnement.ancien_secret = None if immediat else abonnement.secret
    abonnement.ancien_secret_expire_le = None if immediat else timezone.now() + ROTATION
    abonnement.secret = new_secret()
    abonnement.save(update_fields=["secret", "ancien_secret", "ancien_secret_expire_le"])
    journal.record(
        "webhook.secret_renouvele", user=user, objet=abonnement, details={"immediat": immediat}
    )
