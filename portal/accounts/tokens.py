"""Issues, checks and revokes API tokens."""

import datetime as dt
import hashlib
import secrets
from collections.abc import Iterable

from django.db import transaction
from django.utils import timezone

from portal.accounts.models import Jeton, User
from portal.audit import journal

PREFIX = "grd_"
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
        droits=sorted(droits),
        expire_le=expire_le,
    )
    details = {"utilisateur": owner.pk, "droits": jeton.droits}
    journal.record("jeton.cree", user=by, objet=jeton, details=details)
    return jeton, secret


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
