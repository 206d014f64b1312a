"""The access rule for measures: every call to Enedis and every read of stored data asks here."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import Http404

from mesures.models import Releve, Serie, Troncon, Valeur
from mesures.periode import Periode
from mesures.series import Grandeur, SerieKey
from points import access
from points.models import Autorisation, Point
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal

ALWAYS = Periode(dt.date(1900, 1, 1), dt.date(2200, 1, 1))


@dataclass(frozen=True)
class Right:
    """Why a user may have a series, and from which day. No authorisation means Enedis's one
    exception: monthly PMAX on a point that we supply."""

    autorisation: Autorisation | None
    depuis: dt.date | None


def require(user: User, point: Point, key: SerieKey) -> Right:
    right = _right(user, point, key, access.find(user, point.prm, key.portee))
    # Without one, this raises the refusal that says what is missing.
    return right or under_autorisation(user, point, key)


def under_autorisation(user: User, point: Point, key: SerieKey) -> Right:
    autorisation = access.require(user, point.prm, key.portee)
    return Right(autorisation, autorisation.titulaire_depuis)


def rights(
    user: User, point: Point, keys: Iterable[SerieKey], granted: Mapping[str, Autorisation]
) -> dict[SerieKey, Right]:
    """`require` for several series, without those it would refuse. See `find_by_scope`."""
    require_point(user, point)
    found = {key: _right(user, point, key, granted.get(key.portee)) for key in keys}
    return {key: right for key, right in found.items() if right}


def _right(
    user: User, point: Point, key: SerieKey, autorisation: Autorisation | None
) -> Right | None:
    """What the supplier may have in its own right does not depend on a partner's word."""
    if autorisation and not access.is_fallback(user, autorisation):
        return Right(autorisation, autorisation.titulaire_depuis)
    if is_titulaire(user, point, key) and user.can(Droit.UTILISER_AUTORISATION):
        return Right(None, access.latest_move_in(point.prm))
    return Right(autorisation, autorisation.titulaire_depuis) if autorisation else None


def require_point(user: User, point: Point) -> None:
    user.require(Droit.LIRE_POINTS)
    if user.est_partenaire and not Point.objects.visible_to(user).filter(pk=point.pk).exists():
        raise Http404


def is_titulaire(user: User, point: Point, key: SerieKey) -> bool:
    return key.mensuelle and point.fourni_par_nous and not user.est_partenaire


@dataclass(frozen=True)
class Reading:
    """What one user may read of one point's series. Every queryset is clipped, oldest first."""

    user: User
    point: Point
    key: SerieKey
    right: Right
    series: tuple[Serie, ...]

    @property
    def depuis(self) -> dt.date | None:
        return self.right.depuis

    def clip(self, periode: Periode = ALWAYS) -> Periode:
        return (periode & ALWAYS).since(self.depuis)

    def troncons(self, periode: Periode = ALWAYS) -> QuerySet[Troncon]:
        if not (allowed := self.clip(periode)):
            return Troncon.objects.none()
        return Troncon.objects.filter(
            serie__in=self.series, debut__gte=allowed.start, debut__lt=allowed.end
        ).order_by("debut", "serie_id")

    def valeurs(self, periode: Periode = ALWAYS) -> QuerySet[Valeur]:
        """A month counts if it overlaps `periode`, but not if the customer moved in during it."""
        if self.key.mensuelle and periode:
            periode = Periode(periode.debut.replace(day=1), periode.fin)
        allowed = self.clip(periode)
        return Valeur.objects.filter(
            serie__in=self.series, jour__gte=allowed.debut, jour__lt=allowed.fin
        ).order_by("jour", "serie_id")

    def releves(self, periode: Periode = ALWAYS) -> QuerySet[Releve]:
        if not (allowed := self.clip(periode)):
            return Releve.objects.none()
        return Releve.objects.filter(
            cadran__serie__in=self.series,
            instant__gte=allowed.start,
            instant__lt=allowed.end,
        ).order_by("instant", "cadran_id", "contexte", "type_releve", "motif")

    def record(self, action: str = "mesures.lues", **details: Any) -> None:
        """Journals this read. Call it once for each answer that shows the data."""
        details = {"type": self.key.type, "grandeur": self.key.grandeur} | details
        if autorisation := self.right.autorisation:
            journal.record_each(
                action,
                user=self.user,
                autorisations={self.point.prm: autorisation.pk},
                portee=self.key.portee,
                details=details,
            )
        else:
            journal.record(action, user=self.user, point=self.point.prm, details=details)


def reading(user: User, point: Point, key: SerieKey) -> Reading:
    """Raises `AutorisationRequired` (403), or `Http404` outside a partner's portfolio."""
    require_point(user, point)
    right = require(user, point, key)
    return Reading(user, point, key, right, tuple(matching_series(key).filter(point=point)))


def readings(user: User, points: Iterable[Point], key: SerieKey) -> list[Reading]:
    """One for each of these points that an authorisation covers, in three queries."""
    visible = list(Point.objects.visible_to(user).filter(pk__in=[point.pk for point in points]))
    latest = access.find_all(user, [point.prm for point in visible], key.portee)
    series = defaultdict(list)
    for serie in matching_series(key).filter(point__in=visible):
        series[serie.point_id].append(serie)
    return [
        Reading(user, point, key, Right(found, found.titulaire_depuis), tuple(series[point.pk]))
        for point in visible
        if (found := latest.get(point.prm))
    ]


def matching_series(key: SerieKey) -> QuerySet[Serie]:
    series = Serie.objects.filter(
        type=key.type, sens=key.sens, corrigees=key.corrigees, pas=key.pas
    ).order_by("id")
    return series if key.grandeur == Grandeur.TOUT else series.filter(grandeur=key.grandeur)
