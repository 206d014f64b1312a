"""A file's load on real workers."""

import io

from django.db import connection, transaction

from mesures.models import Fichier, Tranche, Troncon
from mesures.services.fichiers import reception
from points.models import Point
from tests.support.journal import recorded
from tests.support.people import autoriser
from tests.support.published import document, entry, prm, samples, zipped
from tests.support.stack import wait_for

WAITING = "SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))"


def someone_waits_for_us():
    with connection.cursor() as cursor:
        cursor.execute(WAITING)
        return cursor.fetchone()[0]


def test_a_killed_worker_s_load_resumes_where_it_was(conseiller, worker):
    prms = [prm(number) for number in range(5)]
    autoriser(conseiller, *prms)
    Point.objects.create(prm=prms[2])
    members = {f"{each}.json": document(entry(each, samples([7] * 48))) for each in prms}
    reception.deposer(user=conseiller, file=io.BytesIO(zipped(b"", **members)), nom="nuit.zip")
    with transaction.atomic():
        Point.objects.select_for_update().get(prm=prms[2])
        first = worker.start()
        wait_for(someone_waits_for_us, "the third tranche")
        first.kill()
    assert (Troncon.objects.count(), Tranche.objects.count()) == (2, 3)

    worker.start()
    wait_for(lambda: not Fichier.objects.get().job.is_open)
    fichier = Fichier.objects.get()
    assert (fichier.job.etat, fichier.valeurs, Troncon.objects.count()) == ("terminee", 240, 5)
    assert sorted(each.point for each in recorded("mesures.chargees")) == prms
