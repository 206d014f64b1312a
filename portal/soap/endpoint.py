import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings

from portal import outbound
from portal.environment import is_address
from portal.soap.errors import NotConfigured


def is_readable(file: str | Path) -> bool:
    """Unlike `Path.is_file`, it does not raise inside a folder that this account cannot enter."""
    return os.access(file, os.R_OK) and Path(file).is_file()


@dataclass(frozen=True)
class Endpoint:
    """Where an operator is and how we prove who we are. `operator` prefixes its settings."""

    operator: str
    url: str
    cert_file: str = ""
    key_file: str = ""
    ca_file: str = ""
    timeout: float = 30
    # A kept connection may have died unnoticed, which leaves a call's outcome in doubt.
    reuse_connections: bool = True

    @property
    def on_loopback(self) -> bool:
        return outbound.is_loopback(self.url)

    @property
    def cert_password(self) -> str:
        return getattr(settings, f"{self.operator}_CERT_PASSWORD", "")

    def problem(self) -> str:
        """Why no call can be made, or an empty string."""
        name = self.operator
        if not self.url:
            return f"L’accès à {name} n’est pas configuré : {name}_URL est vide."
        if not is_address(self.url):
            return f"{name}_URL n’est pas une adresse valide."
        parts = urlsplit(self.url)
        if not parts.hostname or parts.scheme not in ("http", "https"):
            return f"{name}_URL doit commencer par https://."
        if parts.scheme == "http":
            local_only = f"{name}_URL doit être en https : http n’est admis qu’en local."
            return "" if self.on_loopback else local_only
        if not self.cert_file:
            return f"{name} exige un certificat client : {name}_CERT_FILE est vide."
        files = {"CERT": self.cert_file, "KEY": self.key_file, "CA": self.ca_file}
        for kind, file in files.items():
            if file and not is_readable(file):
                return f"Le fichier désigné par {name}_{kind}_FILE est introuvable ou illisible."
        return ""

    def require(self) -> None:
        if problem := self.problem():
            raise NotConfigured(problem, operator=self.operator, sent=False)
