"""Reads `CELERY_BROKER_URL`: its servers, and whether their certificates are verified."""

import re
import ssl
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

VERIFYING_QUERY = "?ssl_cert_reqs=required&ssl_check_hostname=true&ssl_ca_certs=/chemin/ca.pem"
UNVERIFIED = "Le certificat du broker n’est pas vérifié : un tiers peut se faire passer pour lui."
HOW_TO_VERIFY = f"Terminez chaque adresse de CELERY_BROKER_URL par {VERIFYING_QUERY}"


def servers(urls: str) -> list[str]:
    return [url.strip() for url in re.split(r"[;\n]", urls) if url.strip()]


def label(url: str) -> str:
    """The scheme and host, without credentials."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def tls_options(url: str) -> dict[str, str]:
    return {key: value for key, value in parse_qsl(urlsplit(url).query) if key.startswith("ssl_")}


def is_unverified(url: str) -> bool:
    """Whether it uses TLS with whoever answers. kombu takes a misspelt value for `none`."""
    options = tls_options(url)
    if not options:
        return urlsplit(url).scheme in ("rediss", "amqps")
    required = options.get("ssl_cert_reqs", "required") in ("required", "CERT_REQUIRED")
    return not required or options.get("ssl_check_hostname", "").lower() == "false"


def amqp_tls(url: str) -> dict[str, Any] | None:
    """The same query for RabbitMQ as for Redis, in the form that py-amqp takes."""
    options = tls_options(url)
    if not (options and url.startswith("amqps:")):
        return None
    files = {name: options.get(f"ssl_{name}") for name in ("ca_certs", "certfile", "keyfile")}
    if is_unverified(url):
        return files | {"cert_reqs": ssl.CERT_NONE}
    # The transport fills in the name of the server that it is connecting to.
    return files | {"cert_reqs": ssl.CERT_REQUIRED, "server_hostname": None}


def without_tls_options(url: str) -> str:
    address, _, query = url.partition("?")
    others = [(key, value) for key, value in parse_qsl(query) if not key.startswith("ssl_")]
    return f"{address}?{urlencode(others)}" if others else address


def sentinel_options(url: str, master: str, password: str) -> dict[str, Any]:
    """Sentinels have a password of their own, and use TLS when their Redis does."""
    own: dict[str, Any] = {"socket_connect_timeout": 2, "socket_timeout": 2}
    if password:
        own["password"] = password
    if options := tls_options(url):
        files = {f"ssl_{name}" for name in ("ca_certs", "certfile", "keyfile")} & options.keys()
        verified = not is_unverified(url)
        own |= {name: options[name] for name in files} | {
            "ssl": True,
            "ssl_cert_reqs": "required" if verified else "none",
            "ssl_check_hostname": verified,
        }
    return {"master_name": master, "sentinel_kwargs": own}
