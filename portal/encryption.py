"""Secrets that are encrypted at rest, and masked wherever they are printed."""

import base64
from dataclasses import dataclass
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.apps import apps
from django.conf import settings
from django.db import models
from django.utils.crypto import salted_hmac

MASK = "********"


def _cipher() -> MultiFernet:
    """The first key encrypts; all of them decrypt."""
    keys = [*settings.ENCRYPTION_KEYS, settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    derived = (
        salted_hmac("portal.encryption", "", key, algorithm="sha256").digest() for key in keys
    )
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key)) for key in derived])


@dataclass(frozen=True, eq=False, repr=False)
class Secret:
    token: str

    @classmethod
    def seal(cls, clear: str) -> "Secret":
        return cls(_cipher().encrypt(clear.encode()).decode())

    def reveal(self) -> str | None:
        """None when no configured key opens it."""
        try:
            return _cipher().decrypt(self.token).decode()
        except InvalidToken:
            return None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Secret) and self.reveal() == other.reveal()

    def __repr__(self) -> str:
        return MASK


class SecretField(models.Field[Secret | None, Secret | None]):
    """Holds a `Secret`, never a string: write `Secret.seal(text)`, read `.reveal()`."""

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: Any) -> Secret | None:
        return self.to_python(value)

    def to_python(self, value: Any) -> Secret | None:
        return Secret(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Secret | None) -> str | None:
        return None if value is None else value.token

    def value_to_string(self, obj: models.Model) -> str:
        return self.get_prep_value(self.value_from_object(obj)) or ""


def rotate() -> tuple[int, int]:
    """Encrypts every secret anew with the first key. Counts those done and those unreadable."""
    done = unreadable = 0
    for model in apps.get_models():
        for name in (f.name for f in model._meta.fields if isinstance(f, SecretField)):
            rows = model._base_manager.filter(**{f"{name}__isnull": False})
            for pk, secret in rows.values_list("pk", name).iterator():
                if (clear := secret.reveal()) is None:
                    unreadable += 1
                else:
                    done += rows.filter(pk=pk, **{name: secret}).update(
                        **{name: Secret.seal(clear)}
                    )
    return done, unreadable
