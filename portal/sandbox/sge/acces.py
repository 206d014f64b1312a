"""The five access services, and the services that they have opened."""

import datetime as dt
import json
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portal.sandbox import clock, soap
from portal.sandbox.omega.store import UnusableState
from portal.sandbox.sge import acces_messages as messages
from portal.sandbox.sge import codes, shapes
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.soap import Call, Reply

if TYPE_CHECKING:
    from portal.sandbox.sge.service import Sge

Fields = dict[str, Any]
_FIRST_ID = 47_000_001
# By type and by whether the measures are corrected: up to 36 kVA, then above.
_FREQUENCIES = {
    ("CDC", False): ("P1D P1M", "P1D P7D P1M"),
    ("CDC", True): ("", "P7D P1M"),
    ("IDX", False): ("P1D P1M", "P1D"),
    ("PMAX", False): ("P1D P1M", ""),
}
TYPE_OF_MEASURE = {"COURBE": "CDC", "INDEX": "IDX", "PMAX": "PMAX", "ENERGIE": "ENERGIE"}


@dataclass
class Service:
    id: str
    prm: str
    contrat: str
    sens: str
    type: str
    debut: dt.date
    actif_le: dt.date
    fin: dt.date | None
    options: dict[bool, str] = field(default_factory=dict)  # the frequency, by `mesuresCorrigees`
    motif_fin: str = ""

    def etat(self, today: dt.date) -> str:
        if self.fin and self.fin <= today:
            return "TERMINE"
        return "ACTIF" if self.actif_le <= today else "DEMANDE"


class AccessServices:
    def __init__(self, sge: "Sge", state: Path | None = None) -> None:
        self.sge = sge
        self.services: list[Service] = []
        self._state = state
        self._lock = threading.RLock()
        if state and state.exists():
            try:
                self.services = list(map(_loaded, json.loads(state.read_text(encoding="utf-8"))))
            except (OSError, ValueError, KeyError, TypeError) as error:
                raise UnusableState(f"Fichier d’état inutilisable ({state}) : {error}") from error

    @property
    def routes(self) -> dict[str, Callable[[Call], Reply]]:
        handlers = {
            messages.ORDER: self._order,
            messages.RENEW: self._renew,
            messages.MODIFY: self._modify,
            messages.STOP: self._stop,
            messages.LIST: self._list,
        }
        return {each.path: self._route(each, handler) for each, handler in handlers.items()}

    def actifs(self, prm: str = "") -> list[Service]:
        return [each for each in self.running(prm) if each.etat(self.sge.today()) == "ACTIF"]

    def running(self, prm: str = "") -> list[Service]:
        """The active services, and those that soon will be."""
        today = self.sge.today()
        return [s for s in self.services if prm in ("", s.prm) and s.etat(today) != "TERMINE"]

    def curve_since(self, prm: str) -> dt.date | None:
        """The day on which a service switched this point's curve on."""
        started = [s.actif_le for s in self.services if (s.prm, s.type) == (prm, "CDC")]
        return min(started, default=None)

    def end(self, service: Service, motif: str) -> None:
        """As Enedis does by itself after a termination or an objection."""
        service.fin, service.motif_fin, service.options = self.sge.today(), motif, {}

    def _route(
        self, operation: messages.Operation, handler: Callable[[Fields], str]
    ) -> Callable[[Call], Reply]:
        def answer(call: Call) -> Reply:
            asked = shapes.read(call.payload, operation.namespace, operation.name, operation.shape)
            with self._lock:
                content = handler(asked.get("demande", asked))
                if operation is not messages.LIST:
                    self.save()
            body = soap.qualified(operation.reply, operation.namespace, content)
            return soap.envelope(body, header=codes.acquittement())

        return answer

    def _order(self, asked: Fields) -> str:
        general, today = asked["donneesGenerales"], self.sge.today()
        point = self.sge.point(general["pointId"])
        fin = _end(general, point, today)
        wanted = asked["servicesSouscrits"]["serviceSouscrit"]
        types = [each["typeDonnees"] for each in wanted]
        _check_point(point, general["sens"], types)
        running = {each.type: each for each in self._of(general)}
        for type in running.keys() & set(types):
            ends_later = (fin or dt.date.max) > (running[type].fin or dt.date.max)
            if not (type == "CDC" and ends_later):
                raise Refused("SGT570")
        created = [
            Service(
                id=str(_FIRST_ID + len(self.services) + rank),
                prm=point.prm,
                contrat=general["contratId"],
                sens=general["sens"],
                type=type,
                debut=today,
                actif_le=today + clock.DAY if self._switches_on(point, type) else today,
                fin=fin,
                options=_options(point, type, each.get("optionsPublication")),
            )
            for rank, (type, each) in enumerate(zip(types, wanted, strict=True))
        ]
        if "CDC" in types and "CDC" in running:
            self.end(running["CDC"], "Prolongé par un nouveau service")
        self.services += created
        return messages.ordered((each.id, each.type) for each in created)

    def _renew(self, asked: Fields) -> str:
        general = asked["donneesGenerales"]
        fin = _end(general, self.sge.point(general["pointId"]), self.sge.today())
        named = self._named(general, asked["servicesSouscrits"]["serviceSouscritId"])
        if any((fin or dt.date.max) <= (each.fin or dt.date.max) for each in named):
            raise Refused("SGT570")
        for each in named:
            each.fin = fin
        return messages.renewed(each.id for each in named)

    def _modify(self, asked: Fields) -> str:
        general, changes = asked["donneesGenerales"], asked["servicesSouscrits"]["serviceSouscrit"]
        point = self.sge.point(general["pointId"])
        named = self._named(general, [each["serviceSouscritId"] for each in changes])
        results = []
        for service, change in zip(named, changes, strict=True):
            removed = _options(point, service.type, change.get("supprimerOptionsPublication"))
            added = _options(point, service.type, change.get("ajouterOptionsPublication"))
            kept = dict(service.options.items() - removed.items())
            if removed.items() - service.options.items() or kept.keys() & added.keys():
                raise Refused("SGT4H5")
            results.append(kept | added)
        for service, options in zip(named, results, strict=True):
            service.options = options
        return messages.modified(each.id for each in named)

    def _stop(self, asked: Fields) -> str:
        ids = asked["servicesSouscrits"]["serviceSouscritId"]
        for each in self._named(asked["donneesGenerales"], ids):
            self.end(each, "Arrêt demandé par l'acteur")
        return messages.stopped(ids)

    def _list(self, asked: Fields) -> str:
        point, today = self.sge.point(asked["criteres"]["pointId"]), self.sge.today()
        whose = point.prm, asked["criteres"]["contratId"]
        found = [each for each in self.services if (each.prm, each.contrat) == whose]
        rows = [messages.service(each, today) for each in found[-199:]]
        if point.curve_opposed:
            rows.append(messages.objection(point.prm))
        return soap.group("servicesSouscrits", *rows)

    def _of(self, general: Fields) -> list[Service]:
        whose = general["contratId"], general["sens"]
        return [s for s in self.running(general["pointId"]) if (s.contrat, s.sens) == whose]

    def _named(self, general: Fields, ids: list[str]) -> list[Service]:
        self.sge.point(general["pointId"])
        running = {each.id: each for each in self._of(general)}
        if not running.keys() >= set(ids):
            raise Refused("SGT4O3")
        return [running[each] for each in ids]

    def _switches_on(self, point: Point, type: str) -> bool:
        return type == "CDC" and not point.curve_collected and not self.curve_since(point.prm)

    def save(self) -> None:
        if self._state:
            rows = [vars(s) | {"options": list(s.options.items())} for s in self.services]
            draft = self._state.with_name(f"{self._state.name}.new")
            draft.write_text(json.dumps(rows, default=str), encoding="utf-8")
            draft.replace(self._state)


def _loaded(row: Fields) -> Service:
    dates = {n: row[n] and dt.date.fromisoformat(row[n]) for n in ("debut", "actif_le", "fin")}
    fields: Fields = {**row, **dates, "options": dict(row["options"])}
    return Service(**fields)


def _end(general: Fields, point: Point, today: dt.date) -> dt.date | None:
    """Checks the consent and the end that an order or a renewal gives."""
    consent = general.get("declarationAccordClient", {})
    named = "personnePhysique" in consent or "personneMorale" in consent
    if not (shapes.true(consent.get("accord")) and named):
        raise Refused("SGT566")
    fin = shapes.date(general["dateFin"]) if "dateFin" in general else None
    if fin and fin <= today:
        raise Refused("SGT4K4")
    if point.small and (fin or dt.date.max) > clock.add_months(today, 36):
        raise Refused("SGT5O9")
    return fin


def _check_point(point: Point, sens: str, types: list[str]) -> None:
    injection = sens == "INJECTION"
    for refused, code in (
        (len(set(types) & set(TYPE_OF_MEASURE.values())) != len(types), "SGT400"),
        (point.etat != "SERVC", "SGT422"),
        (point.small and point.niveau < 2, "SGT4H9"),
        (injection != point.producer, "SGT588" if injection else "SGT587"),
        ("PMAX" in types and not point.small, "SGT4N8"),
        ("CDC" in types and point.curve_opposed, "SGT4H7"),
    ):
        if refused:
            raise Refused(code)


def _options(point: Point, type: str, given: Fields | None) -> dict[bool, str]:
    options: dict[bool, str] = {}
    for option in given["optionPublication"] if given else []:
        corrected = shapes.true(option.get("mesuresCorrigees"))
        frequency = option["periodiciteTransmission"]
        allowed = _FREQUENCIES.get((type, corrected), ("", ""))[not point.small].split()
        unsaid = type == "CDC" and "mesuresCorrigees" not in option
        if frequency not in allowed or corrected in options or unsaid:
            raise Refused("SGT4H5")
        options[corrected] = frequency
    return options
