"""A customer's sites together: the total, the summed curve, and each site's key figures."""

import operator
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import chain
from typing import NamedTuple

from django.db.models import Max, Min, Q, QuerySet, Sum

from mesures.access import ALWAYS, Reading
from mesures.analyse import agregats, annuel, somme
from mesures.analyse.agregats import Agregat, Maille
from mesures.analyse.somme import Somme
from mesures.ledger import storage
from mesures.ledger.curve import carried
from mesures.ledger.totals import Repartition, total_of
from mesures.models import Serie, Troncon
from mesures.periode import DAY, Periode
from mesures.samples import known
from mesures.selectors import ledger, sources
from mesures.selectors.sites import SitesDuClient
from points import access as consent
from points.models import Point, Portee, StructureTarifaire
from portal import paris
from portal.accounts.models import User
from portal.audit import journal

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
    repartition: Repartition | None = None

    @property
    def adresse(self) -> str:
        return str(getattr(self.point, "adresse_installation", ""))


@dataclass
class Bilan:
    client: SitesDuClient
    periode: Periode
    energie: Somme
    sites: list[Site] = field(default_factory=list)
    # For each scope, the authorisation that opened each site's ledger.
    used: dict[Portee, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))

    def record(self, action: str = "mesures.lues") -> None:
        for portee, used in self.used.items():
            journal.record_each(action, user=self.client.user, autorisations=used, portee=portee)

    @property
    def pleines_wh(self) -> int:
        return sum(site.repartition.pleines_wh for site in self.sites if site.repartition)

    @property
    def creuses_wh(self) -> int:
        return sum(site.repartition.creuses_wh for site in self.sites if site.repartition)

    @property
    def sans_classe_wh(self) -> int:
        return round(self.energie.integrale / 60) - self.pleines_wh - self.creuses_wh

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
    opened = ledger.open_all(client.user, client.points, client.numeros)
    spans = [span for each in opened if (span := each.extract.outline.etendue)]
    return Periode(min(s.debut for s in spans), max(s.fin for s in spans)) if spans else None


def etendue_courbes(client: SitesDuClient) -> Periode | None:
    """Curves go a year less far back than other measures, and that year is no gap in their sum."""
    span = _troncons(client.courbes, ALWAYS).aggregate(first=Min("jour"), last=Max("jour"))
    return Periode(span["first"], span["last"] + DAY) if span["first"] else None


def bilan_of(client: SitesDuClient, periode: Periode) -> Bilan:
    total = Somme(periode.start, periode.end, sites=len(client.points))
    sites = {point.pk: Site(point, total_of([], periode)) for point in client.points}
    bilan = Bilan(client, periode, total, list(sites.values()))
    for point, extract, used in ledger.open_all(client.user, client.points, client.numeros):
        book = extract.book
        site, pmax = sites[point.pk], book.pmax(periode)
        site.energie = energie = book.total(periode)
        site.annuelle, site.repartition = book.annuelle(periode.fin), book.repartition(periode)
        site.pointe_w = book.curve_total(periode).maximum
        site.pmax_va = pmax.pointe.valeur if pmax else None
        total.add(energie)
        total.exact &= energie.exact
        total.jours_estimes += energie.jours_estimes
        for portee, autorisation in used.items():
            bilan.used[portee][point.prm] = autorisation
    _add_subscriptions(client.user, sites)
    for site in bilan.sites:
        if site.energie.minutes and total.integrale:
            site.part = site.energie.integrale / total.integrale
    bilan.sites.sort(key=lambda site: (-site.energie.integrale, site.point.prm))
    return bilan


def courbe_sommee(client: SitesDuClient, maille: Maille, periode: Periode) -> Iterator[Somme]:
    """Of the sites that have a curve. By sample means at the finest step that they share.

    As in the ledger, a sample that a site's connection cannot have carried counts as missing.
    """
    troncons, sites = _troncons(client.courbes, periode), len(client.courbes)
    leaps = _above_ceilings(client.courbes)
    sound = troncons.exclude(reduce(operator.or_, leaps.values(), Q()))
    mended = [
        run
        for ceiling, above in leaps.items()
        for run in carried(sources.runs(troncons.filter(above), at_once=True), ceiling)
    ]
    if maille in (Maille.JOUR, Maille.MOIS):
        days = [*sound.values_list("jour").annotate(Sum("minutes_connues"), Sum("integrale"))]
        for run in mended:
            values = known(run.valeurs)
            days.append((run.jour, len(values) * run.pas_minutes, sum(values) * run.pas_minutes))
        pieces = (
            Agregat(paris.midnight(jour), paris.midnight(jour + DAY), minutes, int(integrale))
            for jour, minutes, integrale in sorted(days)
        )
        for each in agregats.group(pieces, maille, periode):
            yield Somme(each.debut, each.fin, each.minutes, each.integrale, sites=sites)
        return
    step = 60
    if maille == Maille.ECHANTILLON:
        step = somme.common_step(troncons.values_list("pas_minutes", flat=True).distinct())
    yield from somme.additionner(chain(sources.runs(sound), mended), periode, step, sites)


def _above_ceilings(courbes: list[Reading]) -> dict[int, Q]:
    """For each of the sites' ceilings, the runs that go above it."""
    series: dict[int, list[int]] = defaultdict(list)
    ledgers = storage.load([each.point for each in courbes], contract_only=True)
    for reading, (_, stored) in zip(courbes, ledgers, strict=True):
        ceiling = storage.ceiling_w(stored, reading.key.sens)
        series[ceiling] += [serie.pk for serie in reading.series]
    return {ceiling: Q(serie__in=own, pointe__gt=ceiling) for ceiling, own in series.items()}


class Jour(NamedTuple):
    """Deprecated: a site's days are `mesures.ledger.entries.Day`."""

    minutes: int
    integrale: int
    pointe: int | None = None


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
