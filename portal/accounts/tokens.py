"""Issues, checks and revokes API tokens."""

import datetime as dt
import hashlib
import secrets
from collections.abc import Iterable, Sequence

from django.db import transaction
from django.utils import timezone

from portal.accounts.models import Jeton, User
from portal.accounts.roles import Droit
from portal.audit import journal

PREFIX = "grd_"
LONGEST_LIFE_DAYS = 730
LAST_USE_PRECISION = dt.timedelta(minutes=1)


def _digest(secret: str) -> str:
    # 256 random bits need no slow hash.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


@transaction.atomic
def issue(
    *,
    owner: User,
    nom: str,
    by: User | None,
    droits: Iterable[str] = (),
    expire_le: dt.datetime | None = None,
) -> tuple[Jeton, str]:
    """Returns the token and its secret, which nothing can show again."""
    secret = PREFIX + secrets.token_hex(32)
    jeton = Jeton.objects.create(
        user=owner,
        nom=nom,
        prefixe=secret[:12],
        empreinte=_digest(secret),
        droits=sorted(set(droits)),
        expire_le=expire_le,
    )
    details = {"utilisateur": owner.pk, "droits": jeton.droits}
    journal.record("jeton.cree", user=by, objet=jeton, details=details)
    return jeton, secret


def issue_own(
    *,
    user: User,
    nom: str,
    droits: Sequence[str],
    lifetime: dt.timedelta,
    parent: Jeton | None = None,
) -> tuple[Jeton, str]:
    """A token made with another (`parent`) can neither do more than it nor outlive it."""
    for droit in [Droit.GERER_INTEGRATION, *droits]:
        user.require(Droit(droit))
    expire_le = timezone.now() + lifetime
    if parent:
        droits = droits or parent.droits
        expire_le = min(expire_le, parent.expire_le or expire_le)
    return issue(owner=user, nom=nom, by=user, droits=droits, expire_le=expire_le)


@transaction.atomic
def revoke(*, jeton: Jeton, by: User | None) -> None:
    if Jeton.objects.filter(pk=jeton.pk, revoque_le=None).update(revoque_le=timezone.now()):
        journal.record("jeton.revoque", user=by, objet=jeton)


def authenticate(secret: str) -> Jeton | None:
    """The live token with this secret, its user narrowed to its scopes."""
    known = Jeton.objects.select_related("user__organisation").filter(empreinte=_digest(secret))
    jeton = known.first()
    if jeton is None or not jeton.est_actif or not jeton.user.is_active:
        return None
    now = timezone.now()
    if jeton.utilise_le is None or now - jeton.utilise_le > LAST_USE_PRECISION:
        known.update(utilise_le=now)
    jeton.user.token_scopes = frozenset(jeton.droits) or None
    return jeton
