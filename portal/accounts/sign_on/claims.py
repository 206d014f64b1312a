"""Reads what Entra ID, Keycloak and their like say of a person. Touches no database."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
LONGEST_NAME, LONGEST_EMAIL = 150, 254


@dataclass(frozen=True)
class Person:
    subject: str
    login: str
    first_name: str
    last_name: str
    email: str
    is_email_verified: bool
    roles: frozenset[str]
    # Past 200 groups Entra ID lists none, and says where to ask for them.
    has_too_many_groups: bool


def read(claims: Mapping[str, Any], *, claim: str, mapping: Iterable[tuple[str, str]]) -> Person:
    held = {_comparable(group) for group in groups(claims, claim) or []}
    email = _text(claims, "email", LONGEST_EMAIL).lower()
    first, _, last = _text(claims, "name").partition(" ")
    return Person(
        subject=str(claims["sub"]),
        login=_text(claims, "preferred_username") or email,
        first_name=_text(claims, "given_name") or first,
        last_name=_text(claims, "family_name") or last,
        email=email,
        # Entra ID has no `email_verified`; `xms_edov` says that the company owns the domain.
        is_email_verified=_is_true(claims.get("email_verified", claims.get("xms_edov"))),
        roles=frozenset(role for group, role in mapping if _comparable(group) in held),
        has_too_many_groups=has_too_many_groups(claims, claim),
    )


def groups(claims: Mapping[str, Any], claim: str) -> list[str] | None:
    """None if the claim is absent. Dots lead into objects, as in `realm_access.roles`."""
    found: Any = claims
    for key in [claim] if claim in claims else claim.split("."):
        found = found.get(key) if isinstance(found, Mapping) else None
    if isinstance(found, list):
        return [group for group in found if isinstance(group, str)]
    return [found] if isinstance(found, str) else None


def has_too_many_groups(claims: Mapping[str, Any], claim: str) -> bool:
    elsewhere = claim in (claims.get("_claim_names") or {})
    return elsewhere or (claim == "groups" and _is_true(claims.get("hasgroups")))


def _comparable(group: str) -> str:
    """Keycloak may write a group as a path from the root; Entra ID's are GUIDs."""
    return group.lower() if _GUID.fullmatch(group) else group.removeprefix("/")


def _text(claims: Mapping[str, Any], name: str, longest: int = LONGEST_NAME) -> str:
    value = claims.get(name)
    return value.replace("\0", "").strip()[:longest] if isinstance(value, str) else ""


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("true", "1")
