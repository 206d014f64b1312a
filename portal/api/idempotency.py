"""`Idempotency-Key`: a POST takes effect once, and its repeats get the first answer."""

import datetime as dt
import hashlib
import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils import timezone
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request

from portal.accounts.models import User
from portal.api.models import Idempotence
from portal.errors import Conflict, PortalError
from portal.locks import try_lock

HEADER = "Idempotency-Key"
REPLAYED = "Idempotent-Replayed"
KEY_PATTERN = "^[!-~]{1,255}$"
LIFETIME = dt.timedelta(hours=24)
WAIT_SECONDS = 20
KEPT_HEADERS = ("Content-Type", "Location")

Review = Callable[[Any], Any]


class KeyReused(PortalError):
    status = 422
    code = "cle_idempotence_reutilisee"


def once(
    request: Request,
    user: User,
    *,
    answer: Callable[[], HttpResponse],
    review: Review,
    note: Callable[[Any], None],
) -> HttpResponse:
    """Runs `answer` once for each `Idempotency-Key`, and replays its response to repeats.

    `review` may withhold, from a successful answer, what must not be kept or shown again. `note` is
    given a stored answer that is shown again as it is.
    """
    key = request.headers[HEADER]
    if not re.match(KEY_PATTERN, key):
        raise PortalError(
            f"{HEADER} doit compter de 1 à 255 caractères ASCII, sans espace.",
            code="cle_idempotence_invalide",
        )
    fingerprint = _fingerprint(request)
    with _alone(f"idempotence:{user.pk}:{key}"):
        expired().filter(user=user, cle=key).delete()
        # Committed before the work, so that a crash leaves a trace and no repeat does it again.
        seen, is_first = Idempotence.objects.get_or_create(
            user=user, cle=key, defaults={"empreinte": fingerprint}
        )
        if is_first:
            return _remember(seen, answer(), review)
    if seen.empreinte != fingerprint:
        raise KeyReused(f"Cette {HEADER} a déjà servi pour une autre requête.")
    if seen.statut is None:
        raise Conflict(
            "La première requête a été interrompue. Vérifiez si elle a abouti avant de la "
            "refaire avec une nouvelle clé.",
            code="requete_interrompue",
        )
    body = _reviewed(seen.statut, bytes(seen.corps), review, note)
    return HttpResponse(body, status=seen.statut, headers=seen.entetes | {REPLAYED: "true"})


def expired() -> QuerySet[Idempotence]:
    return Idempotence.objects.filter(cree_le__lt=timezone.now() - LIFETIME)


def _reviewed(
    status: int, body: bytes, review: Review, note: Callable[[Any], None] = lambda _: None
) -> bytes:
    if not body or status >= 300:
        return body
    document = json.loads(body)
    reviewed = review(document)
    if reviewed is not document:
        return JSONRenderer().render(reviewed)
    note(document)
    return body


def _remember(seen: Idempotence, response: HttpResponse, review: Review) -> HttpResponse:
    if getattr(response, "may_have_acted", False):
        return response
    if response.status_code == 429 or response.status_code >= 500:
        seen.delete()  # Nothing was done, so the same key may try again.
        return response
    seen.statut = response.status_code
    seen.corps = _reviewed(response.status_code, response.content, review)
    seen.entetes = {name: response[name] for name in KEPT_HEADERS if name in response}
    seen.save()
    return response


@contextmanager
def _alone(name: str) -> Iterator[None]:
    deadline = time.monotonic() + WAIT_SECONDS
    while time.monotonic() < deadline:
        with try_lock(name) as ours:
            if ours:
                yield
                return
        time.sleep(0.05)
    raise Conflict("La première requête est toujours en cours.", code="requete_en_cours")


def _fingerprint(request: Request) -> str:
    """Blind to the order of keys, to spacing and to multipart boundaries."""
    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    canonical = json.dumps([request.get_full_path(), data], sort_keys=True, default=_file_digest)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _file_digest(file: UploadedFile) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
