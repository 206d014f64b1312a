"""SGE's services: which of them answers at each path."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from portal.sandbox import clock, soap
from portal.sandbox.sge import (
    acces,
    bulk,
    catalogue,
    codes,
    directory,
    facturation,
    fiche,
    measures,
    publications,
    queries,
    recherche,
    rules,
)
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.soap import Call, Reply

POINT_PATH = "/ConsultationDonneesTechniquesContractuelles/v1.0"
MEASURES_PATHS = {f"/ConsultationMesuresDetaillees/v{version}.0": version for version in (2, 3)}


class Sge:
    def __init__(self, state: Path | None = None) -> None:
        self.dialect = measures.Dialect()
        self.today: Callable[[], dt.date] = clock.today
        self._changed: dict[str, Point] = {}
        self.acces = acces.AccessServices(self, state)
        self.publications = publications.Publications(self)
        # A handler refuses by raising `Refused`.
        self.routes: dict[str, Callable[[Call], Reply]] = {
            POINT_PATH: self._consult,
            **{path: partial(self._measures, version=v) for path, v in MEASURES_PATHS.items()},
            facturation.PATH: partial(facturation.answer, self),
            recherche.PATH: partial(recherche.answer, self),
            **self.acces.routes,
            **bulk.routes(self),
        }

    def point(self, prm: str) -> Point:
        if point := self._changed.get(prm) or catalogue.find(prm) or directory.extra().get(prm):
            return point
        raise Refused(catalogue.REFUSED_EVERYWHERE.get(prm, "SGT401"))

    def changed(self, point: Point) -> Point:
        return self._changed.get(point.prm, point)

    def change(self, prm: str, **fields: Any) -> None:
        """Changes fields of a point from now on, such as `puissance=9`."""
        self._changed[prm] = replace(self.point(prm), **fields)

    def answer(self, call: Call) -> Reply:
        if call.path not in self.routes:
            return soap.page("Forbidden", 403)  # what Enedis's gateway says of a wrong URL
        try:
            return self.routes[call.path](call)
        except Refused as refusal:
            return codes.fault(refusal.code, comment=refusal.comment)

    def _consult(self, call: Call) -> Reply:
        prm, authorised = queries.read_point(call.payload)
        content = fiche.write(self.point(prm), authorised=authorised)
        body = soap.qualified(f"{call.operation}Response", queries.POINT_NAMESPACE, content)
        return soap.envelope(body, header=codes.acquittement())

    def _measures(self, call: Call, version: int) -> Reply:
        query = queries.read_measures(call.payload, version)
        point = self.point(query.prm)
        subscribed = acces.TYPE_OF_MEASURE[query.type] in (
            s.type for s in self.acces.actifs(point.prm)
        )
        if subscribed and query.cadre == "SERVICE_ACCES":
            point = replace(point, ours=True)
        rules.check(query, point, self.today())
        query = rules.served(query, point, self.today())
        since = None if point.curve_collected else self.acces.curve_since(point.prm)
        if query.type == "COURBE" and since and since < query.end:
            point = replace(point, curve_collected=True)
            query = replace(query, start=max(query.start, since))
        content = measures.Writer(query, point, self.dialect).write()
        if not content and version == 3 and self.dialect.empty == "SGT4G3":
            raise Refused("SGT4G3")
        name = "consulterMesuresDetailleesResponse" + ("V3" if version == 3 else "")
        return soap.envelope(soap.qualified(name, queries.MEASURES_NAMESPACES[version], content))
