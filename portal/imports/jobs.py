"""Each job's place is the state of the rows, so it resumes wherever it was stopped."""

from collections.abc import Callable

from django.core.exceptions import ValidationError
from django.db import transaction

from demandes.codes import SiRendezVous
from demandes.services import preparation as demandes
from portal.accounts.models import User
from portal.errors import PortalError
from portal.imports import gaz, historiques, refusals, rows, services, staging
from portal.imports.models import Ligne, Lot, Morceau, Sort
from portal.jobs.handlers import Run, handler
from portal.jobs.models import Etat, Job, Queue
from portal.soap.errors import SetupError
from portal.ui import french


def _lot(run: Run) -> Lot:
    return Lot.objects.get(pk=run.job.arguments["lot"])


def _advance(run: Run, steps: int) -> None:
    run.progress(min(run.job.fait + steps, run.job.total), run.job.total)


def _end(run: Run, failures: int, singular: str, plural: str) -> Etat:
    _advance(run, run.job.total)
    if not failures:
        return Etat.TERMINEE
    run.job.message = f"{french.counted(failures, singular, plural)}."
    return Etat.PARTIELLE


def _forget_workbook(job: Job) -> None:
    Morceau.objects.filter(lot=job.arguments["lot"]).delete()


@transaction.atomic
def _read_workbook(lot: Lot) -> None:
    try:
        with staging.set_aside_file(lot) as file:
            staging.stage(lot, file, rows.KINDS[lot.nature].columns)
    except ValidationError as error:
        raise PortalError(" ".join(error.messages), code="fichier_refuse") from error
    lot.morceaux.all().delete()


@handler(services.CONTROLER, on_finish=_forget_workbook)
def controler(run: Run) -> None:
    lot = _lot(run)
    if lot.morceaux.exists():
        run.checkpoint()
        _read_workbook(lot)
        run.progress(0, lot.total)
    while checked := rows.check_batch(lot, run.checkpoint()):
        _advance(run, checked)


@handler(services.IMPORTER, on_finish=historiques.order_if_large)
def importer(run: Run) -> Etat:
    lot = _lot(run)
    waiting = lot.lignes.filter(sort=Sort.PRETE).select_related("autorisation").order_by("numero")
    while ligne := waiting.first():
        user = run.checkpoint(rows.KINDS[lot.nature].operator)
        services.require_droits(user, lot.nature)
        rows.import_row(ligne, user)
        _advance(run, 1)
    return _end(run, lot.decompte()[Sort.REJETEE], "ligne rejetée", "lignes rejetées")


@handler(services.VERIFIER)
def verifier(run: Run) -> Etat:
    return _each_demande(run, demandes.verifier)


@handler(services.ENVOYER)
def envoyer(run: Run) -> Etat:
    arguments = run.job.arguments
    suite = arguments.get("si_rendez_vous") or SiRendezVous.DEMANDER
    return _each_demande(
        run, demandes.envoyer, confirmer=arguments["confirmer"], si_rendez_vous=suite
    )


def _each_demande(run: Run, service: Callable[..., object], **options: object) -> Etat:
    """Only queues each call: the request's own job makes it, once."""
    lot = _lot(run)
    with_demande = lot.lignes.exclude(demande=None)
    marked = with_demande.exclude(version_vue=None).select_related("demande").order_by("numero")
    while ligne := marked.first():
        _hand_over(ligne, run.checkpoint(), service, options)
        _advance(run, 1)
    held = with_demande.exclude(erreurs=[]).count()
    return _end(run, held, "demande est restée en attente", "demandes sont restées en attente")


@transaction.atomic
def _hand_over(
    ligne: Ligne, user: User, service: Callable[..., object], options: dict[str, object]
) -> None:
    try:
        version = ligne.version_vue
        service(demande=ligne.demande, user=user, version=version, queue=Queue.BULK, **options)
    except SetupError:
        raise
    except (PortalError, ValidationError) as error:
        ligne.erreurs = refusals.explain(error, gaz.COLUMNS)
    ligne.version_vue = None
    ligne.save(update_fields=["erreurs", "version_vue"])
