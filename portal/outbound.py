"""The way out of the company's network, shared by operators, webhooks and sign-on."""

import base64
import functools
import http.client
import ipaddress
import os
import re
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes, urlsplit
from urllib.request import getproxies

import certifi
from django.conf import settings
from requests.adapters import HTTPAdapter
from requests.utils import should_bypass_proxies
from urllib3.connection import HTTPSConnection, ProxyConfig
from urllib3.exceptions import ProxyError
from urllib3.util import create_urllib3_context, parse_url

from portal.environment import is_address

# What a machine that is already set up for Python, curl or OpenSSL names its authorities by.
USUAL_CA_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")
_TUNNEL_REFUSED = re.compile(r"Tunnel connection failed: (\d{3})")


class Misconfigured(OSError):
    """The proxy's address or a file of authorities cannot be used. The message is for users."""


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def proxy() -> str:
    """The proxy's URL, or an empty string."""
    usual = getproxies()
    url = (settings.HTTPS_PROXY or usual.get("https") or usual.get("all") or "").strip()
    if not url:
        return ""
    url = url if "://" in url else f"http://{url}"
    parts = urlsplit(url if is_address(url) else "")
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise Misconfigured("HTTPS_PROXY doit avoir la forme http://compte:secret@proxy:3128.")
    return url


def proxy_for(url: str) -> str:
    """The proxy to go through, if any. Loopback never does: it would reach the proxy's own."""
    is_direct = is_loopback(url) or urlsplit(url).scheme != "https"
    return "" if is_direct or should_bypass_proxies(url, None) else proxy()


def authority_files() -> list[str]:
    usual = (os.environ.get(name, "") for name in USUAL_CA_VARIABLES)
    files = [certifi.where(), *filter(os.path.exists, usual), settings.CA_FILE]
    return list(dict.fromkeys(filter(None, files)))


def versions(files: Sequence[str]) -> tuple[object, ...]:
    """A cache key that changes when one of these files is replaced."""
    found = []
    for file in filter(None, files):
        with suppress(OSError):
            status = Path(file).stat()
            found.append((file, status.st_ino, status.st_size, status.st_ctime_ns))
    return tuple(found)


def new_tls_context(files: Sequence[str]) -> ssl.SSLContext:
    """Trusts the authorities of these files, and no other."""
    context = create_urllib3_context()
    for file in files:
        try:
            if Path(file).is_dir():
                context.load_verify_locations(capath=file)
            elif b"-----BEGIN" in (content := Path(file).read_bytes()):
                context.load_verify_locations(cafile=file)
            else:
                context.load_verify_locations(cadata=content)
        except (OSError, ValueError) as error:
            raise Misconfigured(f"{file} ne contient pas d’autorité lisible.") from error
    return context


def tls_context() -> ssl.SSLContext:
    """Trusts the public authorities and the company's. Shared, since it is slow to make."""
    files = authority_files()
    return _shared_tls_context(tuple(files), versions(files))


@functools.lru_cache(maxsize=2)
def _shared_tls_context(files: tuple[str, ...], _versions: object) -> ssl.SSLContext:
    return new_tls_context(files)


class Adapter(HTTPAdapter):
    """Has requests use one given TLS context, and add no authority to it."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self.context = context
        super().__init__()

    def build_connection_pool_key_attributes(self, request: Any, *_: Any, **__: Any) -> Any:
        host, _tls = super().build_connection_pool_key_attributes(request, True)
        return host, {"ssl_context": self.context, "cert_reqs": "CERT_REQUIRED"}

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        """The context has its authorities already."""

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.startswith("https:"):
            options["proxy_ssl_context"] = tls_context()
        return super().proxy_manager_for(proxy, **options)


def connection(
    host: str, port: int, *, via: str, timeout: float, server_name: str | None = None
) -> HTTPSConnection:
    """An unopened TLS connection to `host`, through the proxy `via` if there is one."""
    options: dict[str, Any] = {
        "timeout": timeout,
        "server_hostname": server_name or host,
        "ssl_context": tls_context(),
    }
    if not via:
        return HTTPSConnection(host, port, **options)
    address = parse_url(via)
    config = ProxyConfig(tls_context(), False, None, None)
    link = HTTPSConnection(*_address(via), proxy=address, proxy_config=config, **options)
    target = f"[{host}]" if ":" in host else host
    link.set_tunnel(target, port, _credentials(via), scheme=address.scheme or "http")
    return link


def try_proxy(via: str, *, timeout: float) -> None:
    with closing(_to_proxy(via, timeout)) as link:
        link.connect()


def try_tunnel(via: str, url: str, *, timeout: float) -> None:
    """Asks the proxy for a tunnel to `url`'s host, and closes it without sending anything."""
    parts = urlsplit(url)
    target = parts.netloc.rpartition("@")[2] + ("" if parts.port else ":443")
    with closing(_to_proxy(via, timeout)) as link:
        link.request("CONNECT", target, headers={"Host": target} | _credentials(via))
        with link.getresponse() as answer:
            if answer.status != http.client.OK:
                raise OSError(f"Tunnel connection failed: {answer.status}")


def _to_proxy(via: str, timeout: float) -> http.client.HTTPConnection:
    if via.startswith("https:"):
        return http.client.HTTPSConnection(*_address(via), timeout=timeout, context=tls_context())
    return http.client.HTTPConnection(*_address(via), timeout=timeout)


def _address(via: str) -> tuple[str, int]:
    parts = urlsplit(via)
    return parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)


def _credentials(via: str) -> dict[str, str]:
    parts = urlsplit(via)
    if not parts.username:
        return {}
    pair = unquote_to_bytes(f"{parts.username}:{parts.password or ''}")
    return {"Proxy-Authorization": f"Basic {base64.b64encode(pair).decode()}"}


def causes(error: BaseException) -> list[BaseException]:
    """An error and all that it wraps, in any of the ways that requests and urllib3 wrap."""
    found = [error]
    for each in found:
        inner = [each.__cause__, each.__context__, getattr(each, "reason", None), *each.args]
        found += [e for e in inner if isinstance(e, BaseException) and e not in found]
    return found


def proxy_status(error: BaseException) -> int | None:
    """The status with which the proxy refused a tunnel. Python gives it in a message only."""
    for cause in causes(error):
        if type(cause) is OSError and (refusal := _TUNNEL_REFUSED.match(str(cause))):
            return int(refusal[1])
    return None


def proxy_refusal(status: int, destination: str) -> str:
    if status in (401, 407):
        return (
            f"Le proxy de sortie refuse l’identification du portail (HTTP {status}) : "
            "vérifiez le compte et le mot de passe dans HTTPS_PROXY."
        )
    if status >= 500:
        return f"Le proxy de sortie n’a pas pu joindre {destination} (HTTP {status})."
    return f"Le proxy de sortie interdit l’accès à {destination} (HTTP {status})."


def explain(error: BaseException, destination: str) -> str:
    """Why `destination` was not reached, for an administrator."""
    found = causes(error)
    if status := proxy_status(error):
        return proxy_refusal(status, destination)
    for cause in found:
        if isinstance(cause, Misconfigured):
            return str(cause)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                f"Le certificat présenté pour {destination} est refusé ({cause.verify_message}) : "
                "s’il vient de l’entreprise, indiquez son autorité dans PORTAL_CA_FILE."
            )
    if any(isinstance(cause, ProxyError) for cause in found):
        return "Le proxy de sortie (HTTPS_PROXY) ne répond pas."
    return f"Impossible de joindre {destination}."
