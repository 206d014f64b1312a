"""A night's R63B for many points, as Enedis drops it, and the points that it is about."""

import datetime as dt
import json
import random
import zipfile

from mesures.services.fichiers import reception
from points.models import Point
from portal import paris
from portal.sandbox.sge.publications import encrypt
from tests.benchmarks.rig import sql
from tests.support import published
from tests.support.people import autoriser

KEY = published.NEW_KEY
SAMPLES_A_POINT = 48
SHAPES = 997


def prms(count):
    return [f"{70_000_000_000_000 + number}" for number in range(count)]


def enrol(user, prms, *, an_authorisation=20):
    """Makes these points, as Linky homes under a valid authorisation."""
    Point.objects.bulk_create((Point(prm=prm, segment_code="C5") for prm in prms), batch_size=5000)
    client = None
    for first in range(0, len(prms), an_authorisation):
        shared = {"client": client} if client else {}
        client = autoriser(user, *prms[first : first + an_authorisation], **shared).client
    sql("ANALYZE")


def plain_day(ago=1):
    """A recent day of 24 hours."""
    day = paris.today() - dt.timedelta(days=ago)
    changes = day.month in (3, 10) and day.day >= 25 and day.weekday() == 6
    return day - dt.timedelta(days=7) if changes else day


def text(prms, day, *, indent=None):
    """The document, a point at a time. Two days in a hundred have a doubtful sample."""
    dice, stamps = random.Random(0), published.samples([0] * SAMPLES_A_POINT, day)
    separators = None if indent else (",", ":")
    shapes = []
    for rank in range(SHAPES):
        points = [each | {"v": str(int(dice.lognormvariate(6, 1)))} for each in stamps]
        points[7]["iv"] = int(rank % 50 == 0)
        shape = json.dumps(published.entry("PRM", points), indent=indent, separators=separators)
        shapes.append(shape.encode())
    yield published.document().removesuffix(b"]}")
    for rank, prm in enumerate(prms):
        yield b"," * bool(rank) + shapes[rank % SHAPES].replace(b"PRM", prm.encode())
    yield b"]}"


def archive(folder, prms, day, *, indent=None, key=KEY):
    """Writes the encrypted archive. Returns its path, and the size of its document."""
    path = folder / published.named(1, f"{day + dt.timedelta(days=1):%Y%m%d}050000")
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as opened,
        opened.open(f"{path.stem}.json", "w", force_zip64=True) as member,
    ):
        size = sum(map(member.write, text(prms, day, indent=indent)))
    path.write_bytes(encrypt(path.read_bytes(), key))
    return path, size


def deposit(user, path):
    """Queues its load. The worker needs `SGE_FILES_KEYS=KEY`."""
    with path.open("rb") as file:
        return reception.deposer(user=user, file=file, nom=path.name)
