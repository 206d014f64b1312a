"""Reduces a meter's indexes to one energy, and one split, between each two days' readings."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from msgspec.structs import replace

from mesures.analyse import index
from mesures.analyse.classes import HIGH_SEASON, canonical
from mesures.analyse.index import KWH, Index
from mesures.ledger.classes import split_of
from mesures.ledger.entries import INDEX, Alert, Anomalie, Edges, Span, Split, shares
from mesures.periode import DAY, MINUTE, Periode
from mesures.samples import Dial
from mesures.series import Grille
from portal import paris

FOR_ENERGY = [Grille.TOTALISATEUR, Grille.DISTRIBUTEUR, Grille.FOURNISSEUR, Grille.INCONNUE]
FOR_CLASSES = [Grille.FOURNISSEUR, Grille.DISTRIBUTEUR, Grille.INCONNUE]
IN_HIGH_SEASON = {"P": True, "HPH": True, "HCH": True, "HPB": False, "HCB": False}

_day_of = lru_cache(maxsize=8192)(paris.day_of)


class _Counter:
    """One dial: at each day's first reading, its rises so far and its unknown steps so far."""

    def __init__(self, dial: Dial, readings: list[Index], ceiling_w: int | None) -> None:
        self.dial = dial
        self.steps = steps = list(index.avances(readings, ceiling_w))
        first = steps[0].debut if steps else readings[0].instant
        self.marks = {_day_of(first): (first, 0, 0)}
        risen = unknown = 0
        for step in steps:
            risen += step.valeur or 0
            unknown += step.valeur is None
            self.marks.setdefault(_day_of(step.fin), (step.fin, risen, unknown))
        self.days = list(self.marks)
        self.idle = not risen and not unknown and (bool(steps) or not readings[0].valeur)
        self.in_kwh = not any(each.valeur % KWH for each in readings)

    def around(self, debut: dt.date, fin: dt.date) -> tuple[int | None, bool] | None:
        """Its rise over the readings that enclose these days, and whether they are those days'."""
        before, after = bisect_right(self.days, debut) - 1, bisect_left(self.days, fin)
        if before < 0 or after == len(self.days):
            return None
        first, last = self.days[before], self.days[after]
        (_, low, lost), (_, high, lost_since) = self.marks[first], self.marks[last]
        return high - low if lost == lost_since else None, (first, last) == (debut, fin)

    def may_be_silent(self, periode: Periode) -> bool:
        """Whether it can have counted nothing on days for which it has no readings."""
        season = IN_HIGH_SEASON.get(canonical(self.dial.classe))
        if self.idle or season is None:
            return self.idle
        return all((jour.month in HIGH_SEASON) != season for jour in periode)


@dataclass
class _Count:
    """What one calendar's dials counted from one day's reading to another's."""

    grille: str
    calendrier: str
    edges: Edges
    rises: list[tuple[_Counter, int]] = field(default_factory=list)
    # Whether a dial that may have counted has no figure here.
    lacking: bool = False

    @property
    def wh(self) -> int:
        return sum(rise for _, rise in self.rises)

    @property
    def periode(self) -> Periode:
        return Periode(self.edges.debut, self.edges.fin)

    def rounding(self, other: "_Count") -> int:
        """How far two sums of the same energy may differ."""
        return sum(KWH if dial.in_kwh else 1 for dial, rise in self.rises + other.rises if rise)

    def split(self, total_wh: int) -> Split | None:
        named = [(dial, rise) for dial, rise in self.rises if dial.dial.classe]
        # A dial without a name may be a second totaliser.
        rises = named if sum(rise for _, rise in named) == total_wh else self.rises
        return split_of(INDEX, ((c.dial.classe, c.dial.libelle_classe, 60 * r) for c, r in rises))


def read(
    readings: Mapping[Dial, list[Index]], ceiling_w: int | None
) -> tuple[list[Span], list[Alert]]:
    """`readings` are each dial's, oldest first. Spans of different lengths may overlap."""
    grids: dict[tuple[str, str], list[_Counter]] = defaultdict(list)
    for dial, own in readings.items():
        grids[dial.grille, dial.calendrier].append(_Counter(dial, own, ceiling_w))
    counts = [count for key, dials in grids.items() for count in _counts(*key, dials)]
    counts = list(_in_force(counts, grids))
    alerts = set(_alerts(grids, counts))
    together: dict[Periode, list[_Count]] = defaultdict(list)
    for count in counts:
        edges = count.edges
        minutes = count.periode.minutes + edges.closes - edges.opens
        if index.is_impossible(count.wh, minutes * MINUTE, ceiling_w):
            alerts.add(Alert(edges.debut, edges.fin, Anomalie.SAUT.value))
        else:
            together[count.periode].append(count)
    spans = (_span(rivals) for _, rivals in sorted(together.items(), key=lambda item: item[0]))
    return [span for span in spans if span], sorted(alerts, key=lambda a: (a.debut, a.anomalie))


def _counts(grille: str, calendrier: str, dials: list[_Counter]) -> Iterator[_Count]:
    def cuts_no_rise(dial: _Counter, day: dt.date) -> bool:
        return day in dial.marks or dial.around(day, day) in (None, (0, False))

    days = sorted({day for dial in dials for day in dial.days})
    usable = (day for day in days if all(cuts_no_rise(dial, day) for dial in dials))
    offsets = {day: _minutes_after_midnight(dials, day) for day in usable}
    for debut, fin in pairwise(offsets):
        count = _Count(grille, calendrier, Edges(debut, fin, offsets[debut], offsets[fin]))
        for dial in dials:
            match dial.around(debut, fin):
                case (int(rise), True) | (0 as rise, False):
                    count.rises.append((dial, rise))
                case None if dial.may_be_silent(count.periode):
                    pass
                case _:
                    count.lacking = True
        yield count


def _minutes_after_midnight(dials: list[_Counter], day: dt.date) -> int:
    first = min(dial.marks[day][0] for dial in dials if day in dial.marks)
    return (first - paris.midnight(day)) // MINUTE


def _in_force(
    counts: list[_Count], grids: Mapping[tuple[str, str], list[_Counter]]
) -> Iterator[_Count]:
    """Without what a calendar seems to count while another has replaced it."""
    busy: dict[dt.date, list[_Count]] = defaultdict(list)
    for count in counts:
        if count.wh or count.lacking:
            for day in count.periode:
                busy[day].append(count)
    moving = {(count.grille, count.calendrier) for count in counts if count.wh}
    read_on = {key: {day for dial in dials for day in dial.days} for key, dials in grids.items()}
    for count in counts:
        key, periode = (count.grille, count.calendrier), count.periode
        others = [other for day in periode for other in busy[day] if other is not count]
        if not count.wh and not count.lacking:
            # A calendar that is no longer in force may still be read, always at the same index.
            same = (other for other in others if other.periode == periode)
            if any(other.wh or other.lacking for other in same) or (moving and key not in moving):
                continue
            if any(other.grille == count.grille for other in others):
                continue
        if len(periode) > 1:
            shorter = (
                o for o in others if o.grille == count.grille and o.wh and o.periode != periode
            )
            if any(o.periode & periode == o.periode for o in shorter):
                continue
            inside = Periode(periode.debut + DAY, periode.fin)
            rivals = (k for k in read_on if k[0] == count.grille and k != key)
            if any(
                day in read_on[k] and _counts_on(k, day, busy, grids)
                for k in rivals
                for day in inside
            ):
                continue
        yield count


def _counts_on(
    key: tuple[str, str],
    day: dt.date,
    busy: Mapping[dt.date, list[_Count]],
    grids: Mapping[tuple[str, str], list[_Counter]],
) -> bool:
    """Whether a calendar that was read on this day may have been in force then."""
    if not any(dial.steps for dial in grids[key]):
        return True
    return any((c.grille, c.calendrier) == key for each in (day - DAY, day) for c in busy[each])


def _alerts(
    grids: Mapping[tuple[str, str], list[_Counter]], counts: Iterable[_Count]
) -> Iterator[Alert]:
    """A fall or a leap while a calendar was away says nothing of the meter."""
    in_force = {(c.grille, c.calendrier, day) for c in counts for day in c.periode}
    for key, dials in grids.items():
        for step in (step for dial in dials for step in dial.steps if step.anomalie):
            debut = _day_of(step.debut)
            if (*key, debut) in in_force:
                yield Alert(debut, max(_day_of(step.fin), debut + DAY), step.anomalie)


def _span(rivals: list[_Count]) -> Span | None:
    whole = [count for count in rivals if not count.lacking]
    if any(count.lacking and count.grille == Grille.TOTALISATEUR for count in rivals):
        # After a change of meter, a young calendar's dials may seem to have merely risen.
        whole = [count for count in whole if count.grille == Grille.DISTRIBUTEUR]
    if not whole:
        return None
    best = min(whole, key=lambda count: (FOR_ENERGY.index(Grille(count.grille)), -count.wh))
    highest = max(whole, key=lambda count: count.wh)
    # Without a totaliser to settle it, a grid that counts less has lost a dial, or may have.
    disputed = best.grille != Grille.TOTALISATEUR and highest.wh - best.wh > best.rounding(highest)
    best = highest if disputed else best
    return Span(best.edges, INDEX, 60 * best.wh, _split(best, rivals), disputed)


def _split(best: _Count, rivals: list[_Count]) -> Split | None:
    """From the supplier's calendar if it accounts for all the energy, else the distributor's."""
    total, found = 60 * best.wh, []
    for count in rivals:
        if count.grille not in FOR_CLASSES or not (split := count.split(best.wh)):
            continue
        gap = best.wh - split.integrale // 60
        exact = abs(gap) <= len(count.rises) and count.edges == best.edges
        if abs(gap) <= count.rounding(best) and (exact or not count.lacking):
            split = split.scaled(total, estimated=not exact)
        elif gap > 0 and split.integrale and not count.lacking:
            split = replace(split, autres=split.autres + 60 * gap, reseau=None)
        else:
            split = None
        if split:
            rank = (split.autres > 0, split.estimated, FOR_CLASSES.index(Grille(count.grille)))
            found.append((rank, count.grille, split))
    if not found:
        return None
    chosen = min(found, key=lambda each: each[0])[2]
    for _, grille, network in found:
        # The network tariff goes by the distributor's classes, whose hours may be others.
        if grille == Grille.DISTRIBUTEUR and network is not chosen and not network.autres:
            same = (network.pleines, network.creuses) == (chosen.pleines, chosen.creuses)
            reseau = network.reseau or (None if same else _by_season(network, best.periode))
            return replace(chosen, reseau=reseau)
    return chosen


def _by_season(split: Split, periode: Periode) -> tuple[int, ...]:
    high = sum(jour.month in HIGH_SEASON for jour in periode)
    seasons = (high, len(periode) - high)
    (hph, hpb), (hch, hcb) = shares(seasons, split.pleines), shares(seasons, split.creuses)
    return 0, hph, hch, hpb, hcb
