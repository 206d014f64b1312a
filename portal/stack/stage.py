"""Names the environment from the operators' addresses."""

import re

STAGES = ["demo", "local", "homologation", "production"]
_LOOPBACK = re.compile(r"https?://(localhost|127(\.\d+){3}|\[::1\])([:/]|$)", re.IGNORECASE)


def stage_of(operator_urls: list[str]) -> str:
    """Local, homologation or production, from the operators' URLs. One real one is production."""
    remote = [url.lower() for url in operator_urls if url and not _LOOPBACK.match(url)]
    if not remote:
        return "local"
    return "homologation" if all("homologation" in url for url in remote) else "production"
