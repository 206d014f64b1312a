"""Turns `DATABASE_URL` into Django's settings, libpq's lists of hosts included."""

import re
from typing import Any
from urllib.parse import unquote, urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

ESCAPES = "Dans le mot de passe, écrivez %2F pour /, %23 pour #, %3F pour ? et %5B pour [."
_HOSTS = re.compile(r"(?P<before>\w+://(?:[^/?#]*@)?)(?P<hosts>[^/?#@]*)(?P<after>[/?][^@]*)")


def parse(url: str) -> dict[str, Any]:
    try:
        parsed = _parse(url)
    except ValueError:
        parsed = {}
    if parsed.get("ENGINE") != "django.db.backends.postgresql" or not parsed["NAME"]:
        raise ImproperlyConfigured(
            "DATABASE_URL doit désigner une base PostgreSQL : postgres://compte:secret@hôte/base, "
            f"ou @hôte1:5432,hôte2:5432/base pour plusieurs serveurs. {ESCAPES}"
        )
    options = parsed.setdefault("OPTIONS", {})
    if "," in f"{parsed['HOST']}{options.get('host', '')}":
        # libpq would otherwise settle for the first that answers, even a replica.
        options.setdefault("target_session_attrs", "read-write")
    return parsed


def _parse(url: str) -> dict[str, Any]:
    parts = _HOSTS.fullmatch(url)
    if parts is None or "," not in parts["hosts"]:
        return dict(dj_database_url.parse(url))
    servers = [urlsplit(f"//{server.strip()}") for server in parts["hosts"].split(",")]
    return dict(dj_database_url.parse(f"{parts['before']}host{parts['after']}")) | {
        "HOST": ",".join(unquote(server.hostname or "") for server in servers),
        "PORT": ",".join(str(server.port or 5432) for server in servers),
    }
