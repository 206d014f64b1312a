"""The address that a login is counted against, behind any number of reverse proxies."""

import ipaddress
import re

from django.conf import settings
from django.http import HttpRequest

# Some balancers add the port, with brackets around an IPv6 address.
_WITH_PORT = re.compile(r"\[(?P<v6>[^\]]+)\](?::\d+)?|(?P<v4>[\d.]+):\d+")
UNKNOWN = "0.0.0.0"


def client_address(request: HttpRequest) -> str:
    """The furthest valid address that our own proxies wrote.

    A request that came through fewer proxies, or through one that writes `unknown`, is counted
    against a nearer address rather than refused.
    """
    count = settings.ALLAUTH_TRUSTED_PROXY_COUNT
    written = request.headers.get("X-Forwarded-For", "").split(",")[-count:] if count else []
    candidates = [*written, request.META.get("REMOTE_ADDR", "")]
    return next(filter(None, map(_address, candidates)), UNKNOWN)


def _address(text: str) -> str:
    found = _WITH_PORT.fullmatch(text := text.strip())
    try:
        address = ipaddress.ip_address(found["v6"] or found["v4"] if found else text)
    except ValueError:
        return ""
    return str(getattr(address, "ipv4_mapped", None) or address)
