"""A year's figures against the point's own page, over HTTP, on points with their whole history."""

from collections import defaultdict
from operator import truediv
from statistics import median

from django.conf import settings
from django.db.models import F

from mesures.ledger import storage
from mesures.models import Releve, Troncon, Valeur
from mesures.services import collectes
from points.models import Point
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue
from tests.benchmarks.figures import Figure, milliseconds
from tests.benchmarks.rig import Visitor, gestionnaire, sql
from tests.mesures.collecting import ago, consulted, finished

MOST = 2
POINTS = {"household": catalogue.C5_HC, "C4": catalogue.C4}
# It has no target: no stored summary answers for it.
CHOSEN = "The same for another year"
PAIRS = {
    "Consommation tab over the point page": ("/points/{}/consommation/", "/points/{}/"),
    "synthese/ over GET points/{prm}/": ("/api/v1/points/{}/synthese/", "/api/v1/points/{}/"),
    CHOSEN: (f"/api/v1/points/{{}}/synthese/?debut={ago(400)}&fin={ago(35)}", "/api/v1/points/{}/"),
}


def fill(rig):
    user = gestionnaire()
    with Sandbox() as server:
        settings.SGE_URL = server.url
        for prm in POINTS.values():
            point = consulted(user, prm, titulaire_depuis=ago(rig.pick(1200, tiny=3)))
            finished(collectes.collecter_historique(user=user, point=point))
    sql("ANALYZE")


def measure(rig):
    rig.keep("consommation", lambda: fill(rig))
    pages = dict.fromkeys(path for pair in PAIRS.values() for path in pair)
    paths = [path.format(prm) for path in pages for prm in POINTS.values()]
    timings = defaultdict(list)
    with rig.web(PORTAL_WEB_PROCESSES=1, PORTAL_WEB_THREADS=1) as web:
        visitor = Visitor(web.url, gestionnaire())
        # The first turn warms the process up.
        for _ in range(1 + rig.pick(40, tiny=1)):
            for path in paths:
                timings[path].append(milliseconds(visitor.fetch, path))
    found = []
    for name, pair in PAIRS.items():
        for kind, prm in POINTS.items():
            ours, base = (timings[path.format(prm)][1:] for path in pair)
            detail = f"{median(ours):.0f} ms against {median(base):.0f} ms"
            ratio = median(map(truediv, ours, base))
            most = None if name == CHOSEN else MOST
            found.append(Figure(f"{name}, {kind}", ratio, "×", at_most=most, detail=detail))
    return found + _upkeep(Point.objects.get(prm=POINTS["household"]))


def _upkeep(point):
    def after(change):
        change()
        return milliseconds(storage.refresh, point.pk)

    def one_night():
        Troncon.objects.filter(serie__point=point, jour=ago(1)).update(pointe=F("pointe"))
        Valeur.objects.filter(serie__point=point, jour=ago(1)).update(valeur=F("valeur"))
        readings = Releve.objects.filter(cadran__serie__point=point, instant__date=ago(1))
        readings.update(valeur=F("valeur"))

    whole = median(after(lambda: storage.forget(point.prm)) for _ in range(3))
    night = median(after(one_night) for _ in range(5))
    packed = storage.refresh(point.pk)
    columns = (packed.contract, packed.counted, packed.curves, packed.days, packed.summaries)
    size = sum(map(len, columns)) / 1000
    return [
        Figure("A household's ledger built from nothing", whole, "ms", detail=f"{size:.0f} kB"),
        Figure("A night's measures taken into it", night, "ms"),
    ]
