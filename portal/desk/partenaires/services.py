import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from django.contrib.auth.models import Group
from django.db import models, transaction
from django.utils import timezone

from portal.accounts import services as accounts
from portal.accounts import tokens
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Role
from portal.audit import journal
from portal.errors import Conflict, Forbidden
from portal.webhooks.models import Abonnement, Event, Livraison

Row = TypeVar("Row", bound=models.Model)
_NEEDED = (
    "accounts.add_organisation",
    "accounts.add_user",
    "accounts.add_jeton",
    "webhooks.add_abonnement",
)


@dataclass(frozen=True)
class Accueil:
    """What was made for a partner. `jeton` is the token's secret, which is never stored."""

    compte: User
    jeton: str
    abonnement: Abonnement | None


def require_admin(user: User) -> None:
    if not (user.is_staff and user.has_perms(_NEEDED)):
        raise Forbidden("Seul un administrateur peut accueillir un partenaire.")


@transaction.atomic
def accueillir(
    *,
    user: User,
    nom: str,
    sur_validation: bool,
    username: str,
    email: str = "",
    droits: Sequence[str] = (),
    duree: dt.timedelta,
    url: str = "",
    evenements: Sequence[str] = (),
) -> Accueil:
    """Makes all of it or nothing. With a `url`, a first test delivery is queued."""
    require_admin(user)
    organisation = _add(Organisation(nom=nom), user)
    if sur_validation:
        accounts.require_validation(organisation=organisation, by=user)
    compte = User(username=username, email=email, organisation=organisation)
    compte.set_unusable_password()
    _add(compte, user)
    accounts.set_roles(user=compte, groups=Group.objects.filter(name=Role.PARTENAIRE), by=user)
    _, jeton = tokens.issue(
        owner=compte, nom="Premier jeton", by=user, droits=droits, expire_le=timezone.now() + duree
    )
    if not url:
        return Accueil(compte, jeton, None)
    abonnement = _add(
        Abonnement(organisation=organisation, url=url, evenements=list(evenements)), user
    )
    essayer(abonnement=abonnement, user=user)
    return Accueil(compte, jeton, abonnement)


@transaction.atomic
def essayer(*, abonnement: Abonnement, user: User) -> Livraison:
    """Queues a signed delivery that announces nothing, whatever events were chosen."""
    require_admin(user)
    if not abonnement.actif:
        raise Conflict("Cet abonnement est désactivé.", code="abonnement_inactif")
    journal.record("webhook.essai", user=user, objet=abonnement)
    data = {"abonnement": abonnement.pk}
    return Livraison.objects.create(abonnement=abonnement, type=Event.ESSAI, data=data)


def _add(row: Row, user: User) -> Row:
    row.full_clean()
    row.save()
    journal.record("admin.ajout", user=user, objet=row)
    return row
