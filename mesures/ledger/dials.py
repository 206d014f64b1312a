"""Reduces a meter's indexes to one energy, and one split, between each two days' readings."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise

from msgspec.structs import replace

from mesures.analyse import index
from mesures.analyse.classes import HIGH_SEASON, canonical
from mesures.analyse.index import KWH, Index
from mesures.ledger.classes import split_of
from mesures.ledger.entries import INDEX, Alert, Anomalie, Edges, Span, Split
from mesures.periode import DAY, MINUTE, Periode
from mesures.samples import Dial
from mesures.series import Grille
from portal import paris

FOR_ENERGY = [Grille.TOTALISATEUR, Grille.DISTRIBUTEUR, Grille.FOURNISSEUR, Grille.INCONNUE]
FOR_CLASSES = [Grille.FOURNISSEUR, Grille.DISTRIBUTEUR, Grille.INCONNUE]
IN_HIGH_SEASON = {"P": True, "HPH": True, "HCH": True, "HPB": False, "HCB": False}

# A grid, and one of its calendars.
Key = tuple[str, str]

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
    # Whether another calendar may have been in force for a part of it.
    unsure: bool = False

    @property
    def key(self) -> Key:
        return self.grille, self.calendrier

    @cached_property
    def wh(self) -> int:
        return sum(rise for _, rise in self.rises)

    @cached_property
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
    grids: dict[Key, list[_Counter]] = defaultdict(list)
    for dial, own in readings.items():
        grids[dial.grille, dial.calendrier].append(_Counter(dial, own, ceiling_w))
    counts = [count for key, dials in grids.items() for count in _counts(*key, dials)]
    timeline = _Timeline(counts, grids)
    counts = [count for count in counts if timeline.in_force(count)]
    alerts = set(_alerts(grids, counts))
    together: dict[Periode, list[_Count]] = defaultdict(list)
    for count in counts:
        count.unsure, edges = timeline.is_unsure(count), count.edges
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


def _replaced(counts: list[_Count]) -> Iterator[tuple[Key, dt.date]]:
    """The days on which a calendar has not moved since another one of its grid did."""
    last_to_move: dict[str, str] = {}
    for count in sorted(counts, key=lambda each: each.edges.debut):
        if count.wh:
            last_to_move[count.grille] = count.calendrier
        elif last_to_move.get(count.grille, count.calendrier) != count.calendrier:
            yield count.key, count.edges.debut


class _Timeline:
    """Tells what a calendar really counted from what it shows while another has replaced it."""

    def __init__(self, counts: list[_Count], grids: Mapping[Key, list[_Counter]]) -> None:
        self.busy: dict[dt.date, list[_Count]] = defaultdict(list)
        # The days on which a calendar counted nothing, each with that of its next reading.
        self.still: dict[tuple[Key, dt.date], dt.date] = {}
        self.replaced = set(_replaced(counts))
        for count in counts:
            for day in count.periode:
                if count.wh or count.lacking:
                    self.busy[day].append(count)
                else:
                    self.still[count.key, day] = count.edges.fin
        self.moving = {count.key for count in counts if count.wh}
        self.read_on = {key: {day for c in dials for day in c.days} for key, dials in grids.items()}

    def in_force(self, count: _Count) -> bool:
        periode = count.periode
        others = [other for day in periode for other in self.busy[day] if other is not count]
        if not count.wh and not count.lacking:
            # A calendar that has been replaced may still be read, always at the same index.
            never_moves = self.moving and count.key not in self.moving
            if never_moves or (count.key, periode.debut) in self.replaced:
                return False
            return not any(o.periode == periode or o.grille == count.grille for o in others)
        rivals = [key for key in self.read_on if key[0] == count.grille and key != count.key]
        return len(periode) == 1 or not any(self._interrupts(key, periode) for key in rivals)

    def is_unsure(self, count: _Count) -> bool:
        """A calendar that is read while away hides the day on which it left, or came back."""
        debut, fin, key = count.edges.debut, count.edges.fin, count.key
        # Its last reading is the same whether it was replaced on that day or earlier.
        until = self.still.get((key, fin))
        frozen = until and (until == fin + DAY or all(o.key != key for o in self.busy[until]))
        if frozen and not (count.wh and fin == debut + DAY) and self._rivals(count, fin):
            return True
        # Its first rise may hold what another counted meanwhile, on the same registers.
        rivals = self._rivals(count, debut) if (key, debut - DAY) in self.still else []
        return any(other.periode != count.periode for other in rivals)

    def _rivals(self, count: _Count, day: dt.date) -> list[_Count]:
        return [other for other in self.busy[day] if other.grille == count.grille]

    def _interrupts(self, key: Key, periode: Periode) -> bool:
        """Whether that calendar was read in these days other than to close, open or stand still."""
        days = self.read_on[key]
        for day in days.intersection(periode):
            closes = day == periode.debut and day - DAY in days
            if not closes and (key, day) not in self.still:
                return True
        last = periode.fin
        return last in days and last + DAY not in days and (key, last - DAY) not in self.still


def _alerts(grids: Mapping[Key, list[_Counter]], counts: Iterable[_Count]) -> Iterator[Alert]:
    """A fall or a leap while a calendar was away says nothing of the meter."""
    in_force = {(c.grille, c.calendrier, day) for c in counts for day in c.periode}
    for key, dials in grids.items():
        for step in (step for dial in dials for step in dial.steps if step.anomalie):
            debut = _day_of(step.debut)
            if (*key, debut) in in_force:
                yield Alert(debut, max(_day_of(step.fin), debut + DAY), step.anomalie)


def _span(rivals: list[_Count]) -> Span | None:
    whole = [count for count in rivals if not count.lacking]
    if not whole:
        return None
    best = min(whole, key=lambda count: (FOR_ENERGY.index(Grille(count.grille)), -count.wh))
    agreeing = {c.grille for c in whole if abs(c.wh - best.wh) <= best.rounding(c)}
    disputed = best.grille != Grille.TOTALISATEUR and len(agreeing) == 1
    if disputed and not best.unsure:
        # Unconfirmed, it is put in doubt by a broken totaliser, another calendar or a higher count.
        others = (count for count in rivals if count is not best)
        disputed = any(
            (c.grille == Grille.TOTALISATEUR)
            or (c.grille == best.grille and (c.lacking or c.wh != best.wh))
            or (not c.lacking and c.wh > best.wh)
            for c in others
        )
    return Span(best.edges, INDEX, 60 * best.wh, _split(best, rivals), disputed)


def _split(best: _Count, rivals: list[_Count]) -> Split | None:
    """From the supplier's calendar if it accounts for all the energy, else the distributor's."""
    total, found = 60 * best.wh, []
    for count in rivals:
        if count.grille not in FOR_CLASSES or not (split := count.split(best.wh)):
            continue
        twins = [c for c in rivals if c.grille == count.grille and c is not count]
        if any(
            (c.lacking or c.wh == count.wh) and not _same(split, c.split(best.wh)) for c in twins
        ):
            continue  # They share the meter's dials, and nothing tells which was in force.
        if any(c.wh == count.wh and c.split(best.wh) != split for c in twins):
            split = replace(split, reseau=None)  # They agree on all but the season.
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
            same = _same(network, chosen)
            reseau = network.reseau or (None if same else _by_season(network, best.edges))
            return replace(chosen, reseau=reseau)
    return chosen


def _same(split: Split, other: Split | None) -> bool:
    return other is not None and (split.pleines, split.creuses) == (other.pleines, other.creuses)


def _by_season(split: Split, edges: Edges) -> tuple[int, ...]:
    if not edges.in_one_season:
        return ()
    parts = (split.pleines, split.creuses)
    return (0, *parts, 0, 0) if edges.debut.month in HIGH_SEASON else (0, 0, 0, *parts)
