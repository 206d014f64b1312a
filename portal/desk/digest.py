"""The e-mail digest of a user's queue. It holds titles, counts and links, and no personal data."""

import datetime as dt
import logging
from smtplib import SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse

from mesures.selectors import publications
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.desk import today
from portal.desk.models import Frequence, Resume

logger = logging.getLogger(__name__)
SATURDAY = 5


def problem(user: User) -> str:
    """Why this user can get no digest, if so."""
    if not settings.EMAIL_HOST:
        return "Aucun serveur d’e-mail n’est configuré : voyez un administrateur."
    return "" if user.email else "Votre compte n’a pas d’adresse e-mail : voyez un administrateur."


@transaction.atomic
def choisir(*, user: User, frequence: str) -> None:
    """An empty `frequence` stops the digest."""
    if frequence:
        Resume.objects.update_or_create(user=user, defaults={"frequence": frequence})
    else:
        Resume.objects.filter(user=user).delete()
    journal.record("compte.resume", user=user, objet=user, details={"frequence": frequence})


def send_due(now: dt.datetime) -> None:
    """Looks at each queue once a period. A digest that could not be sent is tried again."""
    day = paris.day_of(now)
    if day.weekday() >= SATURDAY or not settings.EMAIL_HOST:
        return
    monday = day - dt.timedelta(days=day.weekday())
    done = Q(traite_le=day) | Q(frequence=Frequence.HEBDOMADAIRE, traite_le__gte=monday)
    due = Resume.objects.filter(user__is_active=True).exclude(done).exclude(user__email="")
    for key in due.values_list("pk", flat=True):
        try:
            with transaction.atomic():
                ours = due.select_for_update(skip_locked=True, of=["self"]).filter(pk=key)
                if resume := ours.first():
                    _send(resume.user, now)
                    Resume.objects.filter(pk=key).update(traite_le=day)
        except SMTPRecipientsRefused:
            logger.warning("The mail server refuses the address of user %s", key)
        except OSError as error:
            logger.warning("Digests wait for the mail server: %s", type(error).__name__)
            return


def _send(user: User, now: dt.datetime) -> None:
    waiting = today.waiting(user, now, mine=today.follows_own(user))
    retards = publications.en_retard(user)
    if not (waiting or retards):
        return
    context = {
        "site": settings.PORTAL_URL,
        "subjects": [(each, today.count_label(len(keys))) for each, keys in waiting],
        "retards": len(retards),
        "reglage": reverse("desk:resume"),
    }
    subject = f"{settings.ACCOUNT_EMAIL_SUBJECT_PREFIX}Ce qui vous attend"
    send_mail(subject, render_to_string("desk/resume.txt", context), None, [user.email])
