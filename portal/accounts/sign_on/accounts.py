"""Which account a person of the company's directory gets, and with which roles."""

import itertools
import re

from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.contrib.auth.models import Group
from django.db import connection, transaction
from django.db.models import Q, QuerySet

from portal.accounts import services
from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.accounts.sign_on.claims import Person
from portal.accounts.sign_on.provider import provider_id
from portal.audit import journal

ADMISSION_LOCK = int.from_bytes(b"sign-on")
# By the reason that the journal records.
REFUSALS = {
    "aucun_groupe": "Aucun de vos groupes ne donne accès au portail. Demandez cet accès à votre "
    "service informatique.",
    "trop_de_groupes": "Vous appartenez à trop de groupes pour que l’annuaire les transmette. "
    "Votre service informatique doit les limiter à ceux de cette application.",
    "adresse_non_verifiee": "Un compte du portail porte déjà votre adresse e-mail, que l’annuaire "
    "ne garantit pas : il ne peut pas vous être remis. Prévenez un administrateur.",
    "compte_non_rattachable": "Le compte du portail qui porte votre adresse e-mail ne peut pas "
    "vous être remis. Prévenez un administrateur.",
    "compte_desactive": "Ce compte a été désactivé. Un administrateur du portail peut le rouvrir.",
}


class Refused(Exception):
    def __init__(self, motif: str, account: User | None) -> None:
        super().__init__(REFUSALS[motif])
        self.motif, self.account = motif, account


def is_emergency_admin(user: User) -> bool:
    return user.username.lower() == settings.EMERGENCY_ADMIN.lower()


def signs_on(user: User) -> bool:
    return bool(settings.OIDC_ISSUER) and _links().filter(user=user).exists()


def may_use_password(user: User) -> bool:
    """Whether this user may log in with a password.

    Users of single sign-on may not: it would admit someone whom the provider has shut out.
    """
    return is_emergency_admin(user) or (settings.PASSWORD_LOGIN and not signs_on(user))


def admit(person: Person) -> SocialAccount:
    """Finds, joins or creates the person's account and sets its roles, or raises `Refused`."""
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [ADMISSION_LOCK])
        link = _links().select_related("user").filter(uid=person.subject).first()
        known = link.user if link else None
        if person.has_too_many_groups:
            raise Refused("trop_de_groupes", known)
        if person.roles:
            link = link or _link(person)
            _update(link.user, person)
            return link
        if known:
            # Its API tokens and waiting jobs act with the account's roles, and so stop too.
            services.set_roles(user=known, groups=[], by=None)
            services.close_sessions(known)
    raise Refused("aucun_groupe", known)


@transaction.atomic
def detach(*, user: User, by: User) -> None:
    """Unlinks the account from its subject at the provider, and ends its sessions."""
    if SocialAccount.objects.filter(user=user).delete()[0]:
        services.close_sessions(user)
        journal.record("compte.detache", user=by, objet=user)


def _links() -> QuerySet[SocialAccount]:
    return SocialAccount.objects.filter(provider=provider_id())


def _link(person: Person) -> SocialAccount:
    user = User.objects.filter(email__iexact=person.email).first() if person.email else None
    if user is None:
        user = User(username=_free_username(person.login))
        action = "compte.cree"
    elif not person.is_email_verified:
        raise Refused("adresse_non_verifiee", user)
    elif _is_out_of_reach(user) or signs_on(user):
        raise Refused("compte_non_rattachable", user)
    else:
        action = "compte.rattache"
    user.set_unusable_password()
    user.save()
    journal.record(action, user=None, objet=user)
    return SocialAccount.objects.create(user=user, provider=provider_id(), uid=person.subject)


def _is_out_of_reach(user: User) -> bool:
    """No group of the directory stands for these accounts' rights."""
    return user.is_superuser or user.est_partenaire or is_emergency_admin(user)


def _update(user: User, person: Person) -> None:
    if not user.is_active:
        raise Refused("compte_desactive", user)
    if _is_out_of_reach(user):
        raise Refused("compte_non_rattachable", user)
    user.first_name = person.first_name or user.first_name
    user.last_name = person.last_name or user.last_name
    if person.email and person.is_email_verified and not _is_taken(person.email):
        user.email = person.email
    user.save(update_fields=["first_name", "last_name", "email"])
    added_by_an_admin = user.groups.exclude(name__in=Role.values)
    groups = [*Group.objects.filter(name__in=person.roles), *added_by_an_admin]
    services.set_roles(user=user, groups=groups, by=None)


def _free_username(login: str) -> str:
    stem = re.sub(r"[^\w.+-]", "", login.partition("@")[0])[:140].lower() or "utilisateur"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(n for n in names if not _is_taken(n) and n != settings.EMERGENCY_ADMIN.lower())


def _is_taken(login: str) -> bool:
    return User.objects.filter(Q(username__iexact=login) | Q(email__iexact=login)).exists()
