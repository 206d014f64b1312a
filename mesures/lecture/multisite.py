"""A customer's sites together: the total, the summed curve, and each site's key figures."""

import datetime as dt
import operator
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

from django.db.models import Max, Min, QuerySet, Sum

from mesures.access import ALWAYS, Reading
from mesures.analyse import agregats, annuel, somme
from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.courbe import minutes_in
from mesures.analyse.somme import Somme
from mesures.lecture import sources
from mesures.lecture.client import Client
from mesures.models import Serie, Troncon, Valeur
from mesures.periode import DAY, Periode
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
    client: Client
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


def etendue(client: Client) -> Periode | None:
    bounds = {"first": Min("jour"), "last": Max("jour")}
    spans = [
        _troncons(client.courbes, ALWAYS).aggregate(**bounds),
        _valeurs(client.energies, ALWAYS).aggregate(**bounds),
    ]
    days = [day for span in spans for day in span.values() if day]
    return Periode(min(days), max(days) + DAY) if days else None


def bilan_of(client: Client, periode: Periode) -> Bilan:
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


def courbe_sommee(client: Client, maille: Maille, periode: Periode) -> Iterator[Somme]:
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


def _sites(client: Client, points: list[Point], periode: Periode) -> list[Site]:
    sites = {point.pk: Site(point, Agregat(periode.start, periode.end)) for point in points}
    courbes, energies, pmax = (
        [each for each in readings if each.point.pk in sites]
        for readings in (client.courbes, client.energies, client.pmax)
    )
    owner = {each.series[0].pk: sites[each.point.pk] for each in (*courbes, *energies, *pmax)}
    # The annual figure looks a year back, however short the period.
    window = Periode(min(periode.debut, periode.fin - 365 * DAY), periode.fin)
    days: dict[int, dict[dt.date, tuple[int, int]]] = defaultdict(dict)
    by_day = _troncons(courbes, window).values_list("serie_id", "jour")
    for serie, jour, minutes, integrale, pointe in by_day.annotate(
        Sum("minutes_connues"), Sum("integrale"), Max("pointe")
    ):
        site = owner[serie]
        days[site.point.pk][jour] = (minutes, int(integrale))
        if jour in periode:
            site.pointe_w = max(pointe, site.pointe_w or 0)
    for serie, jour, valeur in _valeurs(energies, window).values_list("serie_id", "jour", "valeur"):
        days[owner[serie].point.pk][jour] = (minutes_in(jour), 60 * (valeur or 0))
    for serie, highest in _valeurs(pmax, periode).values_list("serie_id").annotate(Max("valeur")):
        owner[serie].pmax_va = highest
    for pk, known in days.items():
        whole = {}
        for jour, (minutes, integrale) in known.items():
            if jour in periode:
                sites[pk].energie.minutes += minutes
                sites[pk].energie.integrale += integrale
            if minutes >= minutes_in(jour):
                whole[jour] = integrale
        sites[pk].annuelle = annuel.annuelle(whole)
    _add_subscriptions(client.user, sites)
    return list(sites.values())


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
