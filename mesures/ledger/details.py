"""The two results that days do not add up to: a period's load-duration curve, and its dials.

They are worked out from the measures once for a period, and kept with the ledger until it changes.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

import msgspec

from mesures.analyse import index
from mesures.analyse.distribution import Distribution, Duree
from mesures.analyse.index import GrilleLue
from mesures.ledger import build, curve, storage
from mesures.ledger.entries import Entry
from mesures.models import Serie, StoredLedger, Troncon
from mesures.models.serie import read_runs
from mesures.periode import DAY, Periode
from mesures.samples import Dial
from mesures.series import Grille

PERIODS_KEPT = 6
T = TypeVar("T")


class Profile(Entry, frozen=True):
    talon_w: int | None = None
    monotone: list[Duree] = []


def profile(stored: StoredLedger, serie: Serie, periode: Periode) -> Profile:
    """The base load and load-duration curve. The caller clips `periode` to the reader's rights."""

    def work_out() -> Profile:
        troncons = Troncon.objects.filter(
            serie=serie, debut__gte=periode.start, debut__lt=periode.end
        )
        ceiling = storage.ceiling_w(stored, serie.sens)
        distribution = Distribution(curve.carried(read_runs(troncons), ceiling))
        return Profile(distribution.talon(), distribution.monotone())

    return _kept(stored, serie, periode, Profile, work_out) if periode else Profile()


def grilles(stored: StoredLedger, serie: Serie, periode: Periode) -> list[GrilleLue]:
    """What each dial counted, by grid. The caller clips `periode` to the reader's rights."""

    def work_out() -> list[GrilleLue]:
        found = build.readings(serie, periode.debut, periode.fin + DAY)
        closed = {dial: index.until_closing(own, periode.end) for dial, own in found.items()}
        return grilles_of(closed, storage.ceiling_w(stored, serie.sens))

    return _kept(stored, serie, periode, list[GrilleLue], work_out) if periode else []


def grilles_of(readings: dict[Dial, list[index.Index]], ceiling_w: int | None) -> list[GrilleLue]:
    """The supplier's first. Two calendars are two grids, even when one followed the other."""
    grouped = defaultdict(list)
    for dial, steps in index.by_calendar(readings, ceiling_w).items():
        name = dial.libelle_calendrier or dial.calendrier
        libelle = dial.libelle_classe or dial.classe or str(Grille(dial.grille).label)
        identity = (Grille.values.index(dial.grille), dial.calendrier, name)
        grouped[identity].append(index.lire(dial.classe, libelle, readings[dial], steps))
    return [
        GrilleLue(Grille.values[rank], str(Grille.labels[rank]), name, dials)
        for (rank, _, name), dials in sorted(grouped.items(), key=lambda item: item[0])
    ]


def _kept(
    stored: StoredLedger, serie: Serie, periode: Periode, kind: type[T], work_out: Callable[[], T]
) -> T:
    kept = storage.unpack(stored.details, dict[str, bytes])
    key = f"{serie.pk} {periode.debut} {periode.fin}"
    if key in kept:
        return storage.decode(kept[key], kind)
    found = work_out()
    latest = [*kept.items(), (key, msgspec.msgpack.encode(found))][-PERIODS_KEPT:]
    stored.details = storage.pack(dict(latest))
    # Dropped if the ledger has moved on since it was loaded.
    same = StoredLedger.objects.filter(pk=stored.pk, built_at=stored.built_at)
    same.update(details=stored.details)
    return found
