"""A customer's sites together: the total, the summed curve, and each site's key figures."""

import datetime as dt
import operator
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from django.db.models import Max, Min, QuerySet, Sum

from mesures.access import ALWAYS, Reading
from mesures.analyse import agregats, annuel, somme
from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.courbe import minutes_in
from mesures.analyse.somme import Somme
from mesures.models import Serie, Troncon, Valeur
from mesures.periode import DAY, Periode
from mesures.selectors import sources
from mesures.selectors.sites import SitesDuClient
from points import access as consent
from points.models import Point, Portee, StructureTarifaire
from portal import paris
from portal.accounts.models import User
from portal.audit import journal

SITES_AT_ONCE = 100
# Finer than a day, the sum reads every sample of every site.
DETAIL_DAYS = 31


@dataclass
class Site:
    point: Point
    energie: Agregat
    annuelle: annuel.Annuelle | None = None
    pointe_w: int | None = None
    pmax_va: int | None = None
    souscrite: float | None = None
    souscrite_unite: str = ""
    part: float | None = None

    @property
    def adresse(self) -> str:
        return str(getattr(self.point, "adresse_installation", ""))


@dataclass
class Bilan:
    client: SitesDuClient
    periode: Periode
    energie: Somme
    sites: list[Site] = field(default_factory=list)

    @property
    def annuelle_wh(self) -> int | None:
        known = [site.annuelle.energie_wh for site in self.sites if site.annuelle]
        return sum(known) if known else None

    @property
    def sites_estimes(self) -> int:
        methodes = (site.annuelle.methode for site in self.sites if site.annuelle)
        return sum(methode != annuel.Methode.MESUREE for methode in methodes)

    @property
    def sites_sans_mesure(self) -> int:
        return sum(site.annuelle is None for site in self.sites)


def etendue(client: SitesDuClient) -> Periode | None:
    bounds = {"first": Min("jour"), "last": Max("jour")}
    spans = [
        _troncons(client.courbes, ALWAYS).aggregate(**bounds),
        _valeurs(client.energies, ALWAYS).aggregate(**bounds),
    ]
    days = [day for span in spans for day in span.values() if day]
    return Periode(min(days), max(days) + DAY) if days else None


def bilan_of(client: SitesDuClient, periode: Periode) -> Bilan:
    total = Somme(periode.start, periode.end, sites=len(client.points))
    bilan = Bilan(client, periode, total)
    for start in range(0, len(client.points), SITES_AT_ONCE):
        bilan.sites += _sites(client, client.points[start : start + SITES_AT_ONCE], periode)
    for site in bilan.sites:
        total.add(site.energie)
    for site in bilan.sites:
        if site.energie.minutes and total.integrale:
            site.part = site.energie.integrale / total.integrale
    bilan.sites.sort(key=lambda site: (-site.energie.integrale, site.point.prm))
    return bilan


def courbe_sommee(client: SitesDuClient, maille: Maille, periode: Periode) -> Iterator[Somme]:
    """Of the sites that have a curve. By sample means at the finest step that they share."""
    troncons, sites = _troncons(client.courbes, periode), len(client.courbes)
    if maille in (Maille.JOUR, Maille.MOIS):
        days = troncons.values_list("jour").annotate(Sum("minutes_connues"), Sum("integrale"))
        pieces = (
            Agregat(paris.midnight(jour), paris.midnight(jour + DAY), minutes, int(integrale))
            for jour, minutes, integrale in days.order_by("jour")
        )
        for each in agregats.group(pieces, maille, periode):
            yield Somme(each.debut, each.fin, each.minutes, each.integrale, sites=sites)
        return
    step = 60
    if maille == Maille.ECHANTILLON:
        step = somme.common_step(troncons.values_list("pas_minutes", flat=True).distinct())
    yield from somme.additionner(sources.runs(troncons), periode, step, sites)


class Jour(NamedTuple):
    minutes: int
    integrale: int
    pointe: int | None = None


def _sites(client: SitesDuClient, points: list[Point], periode: Periode) -> list[Site]:
    sites = {point.pk: Site(point, Agregat(periode.start, periode.end)) for point in points}
    # The annual figure looks a year back, however short the period.
    window = Periode(min(periode.debut, periode.fin - 365 * DAY), periode.fin)
    whole: dict[int, dict[dt.date, int]] = {}
    for pk, days in _days(client, sites, window).items():
        site, whole[pk] = sites[pk], _whole(days)
        inside = [day for jour, day in days.items() if jour in periode]
        site.energie.minutes = sum(day.minutes for day in inside)
        site.energie.integrale = sum(day.integrale for day in inside)
        site.pointe_w = max((day.pointe for day in inside if day.pointe is not None), default=None)
    # A site whose measures stop early has its year start early too, as on its own page.
    starts = {pk: annuel.year_to(max(days)).debut for pk, days in whole.items() if days}
    if late := {pk: start for pk, start in starts.items() if start < window.debut}:
        for pk, days in _days(client, late, Periode(min(late.values()), window.debut)).items():
            whole[pk] |= _whole(days)
    for pk, known in whole.items():
        sites[pk].annuelle = annuel.annuelle(known)
    pmax = [each for each in client.pmax if each.point.pk in sites]
    owner = {each.series[0].pk: sites[each.point.pk] for each in pmax}
    for serie, highest in _valeurs(pmax, periode).values_list("serie_id").annotate(Max("valeur")):
        owner[serie].pmax_va = highest
    _add_subscriptions(client.user, sites)
    return list(sites.values())


def _days(
    client: SitesDuClient, pks: Container[int], periode: Periode
) -> dict[int, dict[dt.date, Jour]]:
    """Each site's days. Enedis's daily energy is the reference, and the curve stands in for it."""
    courbes, energies = (
        [each for each in readings if each.point.pk in pks]
        for readings in (client.courbes, client.energies)
    )
    days: dict[int, dict[dt.date, Jour]] = defaultdict(dict)
    of_serie = {each.series[0].pk: days[each.point.pk] for each in (*courbes, *energies)}
    by_day = _troncons(courbes, periode).values_list("serie_id", "jour")
    for serie, jour, minutes, integrale, pointe in by_day.annotate(
        Sum("minutes_connues"), Sum("integrale"), Max("pointe")
    ):
        of_serie[serie][jour] = Jour(minutes, int(integrale), pointe)
    for serie, jour, wh in _valeurs(energies, periode).values_list("serie_id", "jour", "valeur"):
        curve = of_serie[serie].get(jour)
        of_serie[serie][jour] = Jour(
            minutes_in(jour), 60 * (wh or 0), curve.pointe if curve else None
        )
    return days


def _whole(days: dict[dt.date, Jour]) -> dict[dt.date, int]:
    return {jour: day.integrale for jour, day in days.items() if day.minutes >= minutes_in(jour)}


def _add_subscriptions(user: User, sites: dict[int, Site]) -> None:
    """They are protected point data, with a scope and a journal entry of their own."""
    portee = Portee.DONNEES_CONTRACTUELLES
    readable = consent.contract_readable(user, "point__")
    prms = []
    for structure in StructureTarifaire.objects.filter(readable, pk__in=sites):
        if (valeur := structure.puissance_souscrite_max_valeur) is not None:
            site = sites[structure.pk]
            site.souscrite = float(valeur)
            site.souscrite_unite = structure.puissance_souscrite_max_unite
            prms.append(site.point.prm)
    read = {prm: each.pk for prm, each in consent.find_all(user, prms, portee).items()}
    journal.record_each("point.lu", user=user, autorisations=read, portee=portee)


def _merged(readings: list[Reading], periode: Periode) -> list[Reading]:
    """One reading for all the sites whose customer moved in on the same day, or long before."""
    series: dict[Periode, list[Serie]] = defaultdict(list)
    samples = {}
    for each in readings:
        series[each.clip(periode)] += each.series
        samples[each.clip(periode)] = each
    return [replace(samples[clip], series=tuple(group)) for clip, group in series.items()]


def _troncons(readings: list[Reading], periode: Periode) -> QuerySet[Troncon]:
    parts = (each.troncons(periode) for each in _merged(readings, periode))
    return reduce(operator.or_, parts, Troncon.objects.none()).exclude(integrale=None).order_by()


def _valeurs(readings: list[Reading], periode: Periode) -> QuerySet[Valeur]:
    parts = (each.valeurs(periode) for each in _merged(readings, periode))
    return reduce(operator.or_, parts, Valeur.objects.none()).exclude(valeur=None).order_by()
