"""Writes the files of orders and of access services into a folder, as Enedis's SFTP drop would."""

import datetime as dt
import io
import json
import secrets
import threading
import time
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from portal.sandbox import clock
from portal.sandbox.sge import codes, flux
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.queries import Query

if TYPE_CHECKING:
    from portal.sandbox.sge.service import Sge

CONTRACT = "GRD-F000"
POINTS_A_FILE = {"COURBE": 10}
_FLUX = {
    "COURBE": ("R63", "CdC"),
    "INDEX": ("R64", "INDEX"),
    "ENERGIE": ("R65", "Energie"),
    "PMAX": ("R66", "Pmax"),
    "FACTURATION": ("R67", "Mfact"),
}
_SERVICE_TYPES = {"CDC": "COURBE", "IDX": "INDEX", "PMAX": "PMAX"}


@dataclass
class PendingOrder:
    type: str
    prms: list[str]
    start: dt.date
    end: dt.date
    corrected: bool = False
    injection: bool = False
    taken: float = 0
    id: str = ""


class Publications:
    """Without a `folder`, orders are accepted and nothing is ever published."""

    def __init__(self, sge: "Sge") -> None:
        self.sge = sge
        self.folder: Path | None = None
        # `KEY` encrypts with the IV in front, `KEY:IV` with that fixed IV. Empty: plain ZIPs.
        self.key = ""
        self.pending: list[PendingOrder] = []
        self._published: dict[tuple[str, bool], dt.date] = {}
        self._sequence = 0
        self._lock = threading.Lock()

    def accept(self, order: PendingOrder) -> str:
        order.id = f"M{secrets.token_hex(4)[1:].upper()}"
        if self.folder:
            with self._lock:
                self.pending.append(order)
        return order.id

    def deliver(self, *, older_than: float = 0) -> list[Path]:
        """Publishes the orders that have waited this many seconds, and the services' due files."""
        if self.folder is None:
            return []
        with self._lock:
            due = [each for each in self.pending if time.monotonic() - each.taken >= older_than]
            self.pending = [each for each in self.pending if each not in due]
        return [path for order in due for path in self._order(order)] + self._recurring()

    def _entry(self, order: PendingOrder, prm: str) -> flux.Entry:
        grandeur = "EA" if order.type == "ENERGIE" else "TOUT"
        pas = "P1D" if order.type == "PMAX" else ""
        fields = (order.start, order.end, pas, order.corrected, order.injection, "ACCORD_CLIENT")
        query = Query(3, prm, order.type, grandeur, *fields)
        return flux.entry(query, self.sge.point(prm), self.sge.today())

    def _order(self, order: PendingOrder) -> list[Path]:
        paths: list[Path] = []
        report = ["PRM;Résultat"]
        size = POINTS_A_FILE.get(order.type, 500)
        for first in range(0, len(order.prms), size):
            entries = []
            for prm in order.prms[first : first + size]:
                try:
                    entries.append(self._entry(order, prm))
                    report.append(f"{prm};Publié")
                except Refused as refusal:
                    report.append(f"{prm};{codes.LABELS.get(refusal.code, refusal.code)}")
            if entries:
                paths.append(self._publish(order.type, "", "P", order.id, len(paths) + 1, entries))
        # Enedis does not publish the form of its final report: this one is ours.
        name = f"ENEDIS_CR_M023_{order.id}_{_now()}"
        return [*paths, self._write(name, f"{name}.csv", "\n".join(report).encode())]

    def _recurring(self) -> list[Path]:
        today = self.sge.today()
        files = defaultdict(list)
        for service in self.sge.acces.actifs():
            for corrected, frequency in list(service.options.items()):
                end = _last_due(frequency, today)
                if self._published.get((service.id, corrected)) == end:
                    continue
                self._published[service.id, corrected] = end
                start = _last_due(frequency, end - clock.DAY)
                type = _SERVICE_TYPES[service.type]
                order = PendingOrder(type, [], start, end, corrected, service.sens == "INJECTION")
                try:
                    entry = self._entry(order, service.prm)
                except Refused:
                    continue
                letter = "B" if self.sge.point(service.prm).small else "A"
                files[type, letter, {"P1D": "Q", "P7D": "H", "P1M": "M"}[frequency]].append(entry)
        paths = []
        for (type, letter, mode), entries in files.items():
            self._sequence += 1
            paths.append(self._publish(type, letter, mode, "M0000REC", self._sequence, entries))
        return paths

    def _publish(
        self, type: str, letter: str, mode: str, id: str, sequence: int, entries: list[flux.Entry]
    ) -> Path:
        code, label = _FLUX[type]
        header = {
            "siDemandeur": "ACM",
            "typeDestinataire": "ACM",
            "idDestinataire": CONTRACT,
            "codeFlux": code + letter,
            "idDemande": id,
            "modePublication": mode,
            "format": "JSON",
        }
        stem, end = f"ENEDIS_{code}{letter}_{mode}_{label}_{id}", f"{sequence:05}_{_now()}"
        content = json.dumps({"header": header, "mesures": entries}, ensure_ascii=False).encode()
        name = f"{stem}_{end}" if mode == "P" else f"{stem}_{CONTRACT}_{end}"
        return self._write(name, f"{stem}_{end}.json", content)

    def _write(self, name: str, member: str, content: bytes) -> Path:
        assert self.folder is not None
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
            opened.writestr(member, content)
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{name}.zip.part"
        draft.write_bytes(encrypt(archive.getvalue(), self.key) if self.key else archive.getvalue())
        return draft.rename(draft.with_suffix(""))


def encrypt(clear: bytes, key: str) -> bytes:
    secret, _, fixed = key.partition(":")
    iv = bytes.fromhex(fixed) or secrets.token_bytes(16)
    padder = padding.PKCS7(128).padder()
    encryptor = Cipher(algorithms.AES(bytes.fromhex(secret)), modes.CBC(iv)).encryptor()
    body = encryptor.update(padder.update(clear) + padder.finalize()) + encryptor.finalize()
    return body if fixed else iv + body


def _last_due(frequency: str, day: dt.date) -> dt.date:
    """The end of the last whole day, week or month."""
    if frequency == "P1M":
        return day.replace(day=1)
    return day - day.weekday() * clock.DAY if frequency == "P7D" else day


def _now() -> str:
    return f"{dt.datetime.now(clock.PARIS):%Y%m%d%H%M%S}"
