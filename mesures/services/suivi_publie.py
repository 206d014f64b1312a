"""Following a point by Enedis's daily files: asks for them, and says what they have left out."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from django.conf import settings
from django.db import connection, transaction

from mesures import regles
from mesures.models import Suivi
from mesures.periode import DAY, Periode
from mesures.selectors import publications
from mesures.services import acces
from mesures.services.precedence import array
from points import access
from points.models import Point, Portee
from points.selectors.profil import raccordement
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import Conflict, PortalError
from portal.jobs.models import Queue

logger = logging.getLogger(__name__)

# A file that is a day or two late must not turn into a call for each of its points.
GRACE = 2 * DAY
SERVICES = {"COURBE": "CDC", "INDEX": "IDX", "PMAX": "PMAX"}

_HOLDS = {
    "COURBE": """grandeur = 'PA' AND NOT corrigees AND %(minutes)s = (
        SELECT sum(minutes_connues) FROM mesures_troncon
        WHERE serie_id = serie.id AND debut >= %(start)s AND debut < %(end)s)""",
    "INDEX": """grandeur = 'EA' AND %(days)s = (
        SELECT count(DISTINCT (instant AT TIME ZONE 'Europe/Paris')::date)
        FROM mesures_cadran cadran JOIN mesures_releve ON cadran_id = cadran.id
        WHERE serie_id = serie.id AND instant >= %(start)s AND instant < %(end)s)""",
    "PMAX": """grandeur = 'PMA' AND pas = 'P1D' AND %(days)s = (
        SELECT count(valeur) FROM mesures_valeur
        WHERE serie_id = serie.id AND jour >= %(debut)s AND jour < %(fin)s)""",
}
_COMPLETE = """
    SELECT point_id FROM mesures_serie serie
    WHERE point_id = ANY (%(points)s::bigint[]) AND type = %(type)s AND {holds}
"""


def start(user: User, point: Point) -> None:
    """Has Enedis publish every day all that the authorisation covers."""
    user.require(Droit.CHARGER_FICHIERS)
    if not settings.SGE_FILES_DIR:
        message = "Aucun dossier ne reçoit les fichiers d’Enedis : SGE_FILES_DIR n’est pas défini."
        raise Conflict(message, code="fichiers_non_configures")
    daily = dict.fromkeys(_services(user, point), "P1D")
    acces.commander(user=user, point=point, types=daily, publications=daily, queue=Queue.BULK)


def stop(user: User, point: Point) -> None:
    """Stops the files and leaves the services, which end with their authorisation."""
    for type in _services(user, point):
        try:
            with transaction.atomic():
                acces.modifier_options(
                    user=user, point=point, publications={type: ""}, queue=Queue.BULK
                )
        except PortalError as error:
            logger.info("The daily files of a point were left as they are: %s", error.code)


def _services(user: User, point: Point) -> list[str]:
    granted = access.find_by_scope(user, point.prm)
    return [SERVICES[type] for type in _types(point) if _portee(type) in granted]


def _types(point: Point) -> list[str]:
    return ["COURBE", "INDEX", *(["PMAX"] if regles.is_small(raccordement(point)) else [])]


def _portee(type: str) -> Portee:
    return Portee.COURBE if type == "COURBE" else Portee.MESURES


def calls_needed(suivis: Sequence[Suivi], look_back: dt.timedelta) -> dict[int, dict[str, dt.date]]:
    """For each suivi, the types to call for, with the day before which to stop.

    A suivi that its files keep whole has none. One that no authorisation covers is left out.
    """
    today = paris.today()
    published = publications.daily([suivi.point.prm for suivi in suivis])
    covering = _covering(suivis)
    needed: dict[int, dict[str, dt.date]] = {}
    to_check: dict[tuple[str, dt.date], list[Suivi]] = defaultdict(list)
    for suivi in suivis:
        prm = suivi.point.prm
        for type in _types(suivi.point):
            if not (found := covering[suivi.user_id, _portee(type)].get(prm)):
                continue
            calls = needed.setdefault(suivi.pk, {})
            if (prm, SERVICES[type]) in published:
                debut = max(suivi.a_jour_le - GRACE, today - look_back, found[1])
                to_check[type, debut].append(suivi)
            else:
                # Enedis publishes no daily energy: indexes stand in for it, where they come.
                calls |= dict.fromkeys([type, "ENERGIE"] if type == "INDEX" else [type], today)
    for (type, debut), group in to_check.items():
        if periode := Periode(debut, today - GRACE):
            complete = _complete(type, periode, (suivi.point_id for suivi in group))
            for suivi in group:
                if suivi.point_id not in complete:
                    needed[suivi.pk][type] = periode.fin
    return needed


def _covering(suivis: Sequence[Suivi]) -> dict[tuple[int, Portee], dict[str, Any]]:
    by_user = defaultdict(list)
    for suivi in suivis:
        by_user[suivi.user_id].append(suivi.point.prm)
    return {
        (user.pk, portee): access.covering(user, by_user[user.pk], portee)
        for user in User.objects.filter(pk__in=by_user).select_related("organisation")
        for portee in (Portee.COURBE, Portee.MESURES)
    }


def _complete(type: str, periode: Periode, points: Iterable[int]) -> set[int]:
    bounds = {name: getattr(periode, name) for name in ("debut", "fin", "start", "end", "minutes")}
    parameters: dict[str, Any] = bounds | {
        "points": array(points),
        "type": type,
        "days": len(periode),
    }
    with connection.cursor() as cursor:
        cursor.execute(_COMPLETE.format(holds=_HOLDS[type]), parameters)
        return {point for (point,) in cursor.fetchall()}
