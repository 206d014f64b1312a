"""Measures once placed in time: what the parser yields and the store takes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from mesures.qualite import Qualite
from portal import paris


class Sample(NamedTuple):
    """A curve's mean value over `[debut, fin)`, in UTC."""

    debut: dt.datetime
    fin: dt.datetime
    valeur: int | None
    qualite: Qualite = Qualite()


class Run(NamedTuple):
    """Consecutive samples of one step within one Paris day."""

    debut: dt.datetime
    pas_minutes: int
    valeurs: list[int | None]
    qualites: list[Qualite]

    @property
    def jour(self) -> dt.date:
        return paris.day_of(self.debut)

    def samples(self) -> Iterator[Sample]:
        step, debut = dt.timedelta(minutes=self.pas_minutes), self.debut
        for valeur, qualite in zip(self.valeurs, self.qualites, strict=True):
            yield Sample(debut, debut := debut + step, valeur, qualite)


class DatedValue(NamedTuple):
    """A day's energy, or a day's or month's peak with the instant it was reached."""

    jour: dt.date
    valeur: int | None
    instant: dt.datetime | None = None


class Dial(NamedTuple):
    grille: str
    calendrier: str = ""
    classe: str = ""
    code: str = ""
    libelle_calendrier: str = ""
    libelle_classe: str = ""


class IndexReading(NamedTuple):
    dial: Dial
    instant: dt.datetime
    valeur: int | None
    iv: int | None = None
    contexte: str = ""
    type_releve: str = ""
    motif: str = ""
    etape: str = ""


def known(values: list[int | None]) -> list[int]:
    if None not in values:
        return cast("list[int]", values)
    return [value for value in values if value is not None]


def runs_of(samples: Iterable[Sample]) -> list[Run]:
    """Groups samples that do not overlap, oldest first."""
    runs: list[Run] = []
    fin = None
    for sample in sorted(samples, key=lambda each: each.debut):
        minutes = (sample.fin - sample.debut) // dt.timedelta(minutes=1)
        follows = sample.debut == fin and runs[-1].pas_minutes == minutes
        if not follows or runs[-1].jour != paris.day_of(sample.debut):
            runs.append(Run(sample.debut, minutes, [], []))
        runs[-1].valeurs.append(sample.valeur)
        runs[-1].qualites.append(sample.qualite)
        fin = sample.fin
    return runs


def merge(earlier: Iterable[Run], later: Iterable[Run]) -> list[Run]:
    """Later values win, but no minute that had a value is left without one.

    When the step differs, samples that overlap stand or fall together: mixing two steps over
    the same minutes would count their energy twice.
    """
    old = [sample for run in earlier for sample in run.samples()]
    new = [sample for run in later for sample in run.samples()]
    kept: list[Sample] = []
    for olds, news in _overlapping(_known(old), _known(new)):
        kept += news if _minutes(olds) <= _minutes(news) else olds
    for nils in (new, old):
        taken = _minutes(kept)
        kept += [nil for nil in nils if nil.valeur is None and taken.isdisjoint(_minutes([nil]))]
    return runs_of(kept)


def _known(samples: list[Sample]) -> list[Sample]:
    return [sample for sample in samples if sample.valeur is not None]


def _minutes(samples: list[Sample]) -> set[int]:
    return {
        minute
        for sample in samples
        for minute in range(int(sample.debut.timestamp()) // 60, int(sample.fin.timestamp()) // 60)
    }


def _overlapping(
    old: list[Sample], new: list[Sample]
) -> Iterator[tuple[list[Sample], list[Sample]]]:
    tagged = [(sample, side) for side, samples in enumerate((old, new)) for sample in samples]
    group: dict[int, list[Sample]] = defaultdict(list)
    fin = None
    for sample, side in sorted(tagged, key=lambda each: each[0].debut):
        if fin and sample.debut >= fin:
            yield group[0], group[1]
            group = defaultdict(list)
        group[side].append(sample)
        fin = max(fin or sample.fin, sample.fin)
    yield group[0], group[1]
