from django.db import transaction

from mesures.collection import outcome
from mesures.collection.collector import Collector
from mesures.models.collecte import Nature, volets_of
from mesures.selectors import synthese
from mesures.services import classement, collectes, devis, lots
from mesures.services.acces import besoins, orders
from mesures.services.commandes import ordering, sending
from mesures.services.fichiers import reception, work
from portal.jobs.handlers import Cancelled, Run, handler
from portal.jobs.models import Etat


@handler(collectes.JOB_KIND, on_finish=outcome.close)
def collect(run: Run) -> None:
    volets = volets_of(job=run.job.pk)
    if not volets:
        raise Cancelled  # The point's data was erased while the job waited.
    Collector(run, volets).work()
    if volets[0].collecte.nature != Nature.PERIODE:
        synthese.prepare(run.job.user, volets[0].collecte.point)


@handler(lots.JOB_KIND)
def work_through_lot(run: Run) -> Etat:
    lot = lots.Selection(**run.job.arguments)
    while not lot.finished:
        user = run.checkpoint()
        with transaction.atomic():
            lot.advance(user)
            run.job.arguments = vars(lot)
            run.job.save(update_fields=["arguments"])
            run.progress(lot.position, len(lot.prms))
    run.job.message = " ".join([lot.success, *lot.refusals]).strip()
    if not lot.refused:
        return Etat.TERMINEE
    return Etat.PARTIELLE if lot.accepted else Etat.ECHOUEE


handler(devis.JOB_KIND)(devis.work)
handler(besoins.ORDER_KIND, on_finish=orders.close)(orders.order)
handler(besoins.UPKEEP_KIND, on_finish=orders.close)(orders.upkeep)


handler(reception.JOB_KIND, on_finish=work.close)(work.load)
handler(work.REINFORCEMENT_KIND)(work.reinforce)
handler(ordering.JOB_KIND, on_finish=sending.close)(sending.send)


@handler(classement.JOB_KIND)
def rank_savings(run: Run) -> None:
    classement.work(run)
