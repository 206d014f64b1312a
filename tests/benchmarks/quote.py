"""From the click that records an authorisation to the annual consumption and its split."""

import datetime as dt
import random
import statistics
import time
from contextlib import ExitStack
from dataclasses import replace

from django.conf import settings
from django.urls import reverse

from mesures import series
from mesures.services import collectes
from points.services.consultation import consulter
from portal import paris
from portal.jobs.models import OPEN, Job, Queue
from portal.sandbox import clock
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import catalogue, facturation
from tests.benchmarks.figures import Figure
from tests.benchmarks.rig import Visitor, gestionnaire
from tests.mesures.collecting import consulted, last
from tests.support.stack import PATIENCE, wait_for

RATE, REPLY_SECONDS, TARGET_SECONDS = 5, 0.3, 3
# As the page does while someone waits.
POLL_SECONDS = 0.4


class Distant(Sandbox):
    """Each reply takes 300 ms, its making included."""

    def answer(self, call):
        reply = super().answer(call)
        return replace(reply, delay=max(0, call.at + REPLY_SECONDS - time.monotonic()))


def measure(rig):
    rig.create("quote")
    user, tries = gestionnaire(), rig.pick(7, tiny=1)
    # Houses with off-peak hours. The first warms the processes up.
    prms = [catalogue.ordinary_prm(10 * number + 1) for number in range(2 * tries + 1)]
    with Distant() as server, ExitStack() as running:
        settings.SGE_URL = server.url
        for prm in prms:
            consulter(prm=prm, user=user)
            facturation.periodes(catalogue.find(prm), clock.today())
        shared = {"SGE_RATE": RATE, "SGE_CONTRAT_ID": "1111111"}
        worker = running.enter_context(rig.worker(Queue.INTERACTIVE, **shared))
        web = running.enter_context(rig.web(CELERY_BROKER_URL=worker.broker, **shared))
        visitor = Visitor(web.url, user)
        _, *alone = [_quote(visitor, prm) for prm in prms[: tries + 1]]

        for number in range(rig.pick(8, tiny=1)):
            point = consulted(user, catalogue.ordinary_prm(10 * number))
            collectes.collecter(user=user, point=point, key=series.COURBE, periode=last(700))
        bulk = running.enter_context(rig.worker(Queue.BULK, **shared))
        before = len(server.calls)
        for _ in range(settings.WORKER_THREADS[Queue.BULK]):
            bulk.nudge()
        wait_for(lambda: len(server.calls) > before + RATE, "the bulk collection")
        loaded = [_quote(visitor, prm) for prm in prms[tries + 1 :]]
        assert Job.objects.filter(queue=Queue.BULK, etat__in=OPEN).exists(), "the bulk work ended"
    name = "Authorisation to annual consumption and its split"
    return [_figure(name, alone), _figure(f"{name}, during a bulk collection", loaded)]


def _quote(visitor, prm):
    today, tab = paris.today(), reverse("mesures:point", args=[prm])
    form = reverse("points:autorisation_nouvelle")
    typed = {
        "points": prm,
        "client_type": "personne",
        "client_nom": f"Client Fictif {prm}",
        "portees": ["donnees_contractuelles", "mesures", "courbe"],
        "mode": "oral",
        "signee_le": today,
        "expire_le": today + dt.timedelta(days=30),
        "titulaire_depuis": "2015",
        "preuve_reference": "APPEL-1",
        "next": tab,
    }
    visitor.fetch(form)
    # Out of step with the bulk workers' turns.
    time.sleep(random.Random(prm).random())
    started = time.monotonic()
    visitor.submit(form, data=typed)
    while not _shows_the_figures(visitor.fetch(tab).text):
        assert time.monotonic() - started < PATIENCE, "the figures never came"
        time.sleep(POLL_SECONDS)
    seconds = time.monotonic() - started
    # The rest of this point's history would slow the next try down.
    ours = Job.objects.filter(point=prm, etat__in=OPEN)
    wait_for(lambda: not ours.filter(queue=Queue.INTERACTIVE).update(annulation_demandee=True))
    ours.update(annulation_demandee=True)
    return seconds


def _shows_the_figures(page):
    return "Consommation annuelle</h2>" in page and "Heures creuses" in page


def _figure(name, seconds):
    detail = f"worst of {len(seconds)}; median {statistics.median(seconds):.2f} s"
    return Figure(name, max(seconds), "s", at_most=TARGET_SECONDS, detail=detail)
