"""Writes the journal, in the caller's transaction."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.base_user import AbstractBaseUser
from django.db import connection, models
from psycopg.types.json import Jsonb

from portal.audit import context
from portal.audit.models import Evenement

SOAP_CALL = "soap.appel"


def reference(instance: models.Model) -> str:
    """How the journal names a row, such as `demandes.demande:12`."""
    return f"{instance._meta.label_lower}:{instance.pk}"


def record(
    action: str,
    *,
    user: AbstractBaseUser | None,
    point: str = "",
    autorisation_id: int | None = None,
    portee: str = "",
    objet: models.Model | None = None,
    details: dict[str, Any] | None = None,
) -> Evenement:
    """`details` takes identifiers, dates and codes; never a name, an address or free text."""
    return Evenement.objects.create(
        action=action,
        **_actor(user),
        point=point,
        autorisation_id=autorisation_id,
        portee=portee,
        objet=reference(objet) if objet else "",
        details=details or {},
    )


def record_each(
    action: str,
    *,
    user: AbstractBaseUser,
    autorisations: Mapping[str, int],
    portee: str,
    objet: models.Model | None = None,
    details: dict[str, Any] | None = None,
) -> None:
    """One entry a point, in one query. `autorisations` gives each point's authorisation id."""
    if not autorisations:
        return
    shared = {"action": action, "portee": portee, "details": Jsonb(details or {}), **_actor(user)}
    shared["objet"] = reference(objet) if objet else ""
    # Written out, since a model instance for each of thousands of points costs more than its row.
    statement = f"""
        INSERT INTO audit_evenement ({", ".join(shared)}, point, autorisation_id)
        SELECT {"%s, " * len(shared)} * FROM unnest(%s::text[], %s::bigint[])
    """
    with connection.cursor() as cursor:
        cursor.execute(statement, [*shared.values(), [*autorisations], [*autorisations.values()]])


def _actor(user: AbstractBaseUser | None) -> dict[str, Any]:
    origin = context.current()
    return {
        "user_id": user.pk if user else None,
        "organisation_id": getattr(user, "organisation_id", None),
        "canal": origin.canal,
        "request_id": origin.request_id,
    }
