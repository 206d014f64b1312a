"""Makes a request's pending call to OMEGA, at most once.

`parti_le` is committed before anything leaves, and cleared only by the transition that records
what happened. Whoever finds it still set, after a crash or a kill, knows that the call may have
gone, and gives the request to a person instead of calling again.
"""

import datetime as dt
import logging
import time

from django.conf import settings
from django.db import OperationalError, connection
from django.utils import timezone

from demandes import access, etats
from demandes.codes import Operation
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.omega import calls
from demandes.reponse import Reponse
from demandes.selectors import controles
from demandes.services import numeros, preparation, rendez_vous, suites
from demandes.services.rattrapage import rattraper
from demandes.services.transitions import passer, verrou
from points.models import Portee
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, PortalError
from portal.jobs import models as jobs
from portal.jobs.handlers import Postpone, Run, handler
from portal.soap.errors import OperatorError, TryLater
from portal.soap.transport import Request, Trace

logger = logging.getLogger(__name__)

# The wait grows with each refusal, up to this many times OMEGA_RETRY_SECONDS.
LONGEST_WAIT = 6
RECONNECT_FOR_SECONDS, RECONNECT_EVERY_SECONDS = 300, 1


def _release(job: jobs.Job) -> None:
    """Runs when a job ends in any way, and frees a request that still waits for it."""
    with verrou(job.arguments["demande"]) as demande:
        if demande.tache_id != job.pk:
            return
        if demande.parti_le:
            suites.perdre(demande, "Le portail s’est interrompu pendant l’appel à OMEGA.")
        else:
            cancelled = job.etat == jobs.Etat.ANNULEE
            suites.echouer(demande, "La tâche a été annulée." if cancelled else job.message)
        if job.etat != jobs.Etat.ANNULEE:
            job.etat, job.message = jobs.Etat.ECHOUEE, demande.alerte


@handler(preparation.JOB_KIND, on_finish=_release)
def appeler_omega(run: Run) -> jobs.Etat:
    job = run.job
    user = run.checkpoint()
    with verrou(job.arguments["demande"]) as appel:
        if appel.tache_id != job.pk:
            return jobs.Etat.TERMINEE
        if appel.parti_le:
            return jobs.Etat.ECHOUEE
        request, trace = _depart(appel, user, job)

    started = time.monotonic()
    outcome: Reponse | OperatorError | AutorisationRequired
    try:
        outcome = calls.send(request, trace, lambda reponse: _save_number(appel, reponse))
    except (OperatorError, AutorisationRequired) as error:
        outcome = error
    duree_ms = round((time.monotonic() - started) * 1000)

    with verrou(appel.pk) as demande:
        if demande.tache_id != job.pk:
            if isinstance(outcome, Reponse):
                rattraper(demande, appel, outcome, duree_ms)
            return jobs.Etat.ECHOUEE
        if isinstance(outcome, Reponse):
            suites.recevoir(demande, outcome, job.arguments, duree_ms)
            if demande.etat == Etat.ATTENTE_RDV and (choix := job.arguments.get("si_rendez_vous")):
                rendez_vous.poursuivre(demande=demande, user=user, choix=choix, envoyee=appel)
        elif isinstance(outcome, OperatorError) and outcome.sent:
            suites.perdre(demande, outcome.message, duree_ms=duree_ms)
        else:
            suites.echouer(demande, outcome.message, reessayer=isinstance(outcome, TryLater))
    return _conclude(demande, job)


def _depart(demande: Demande, user: User, job: jobs.Job) -> tuple[Request, Trace]:
    """Checks rights, authorisation and rules as they are now, then marks the call as gone."""
    checking = demande.operation == Operation.VERIFIER
    user.require(Droit.PREPARER_DEMANDE if checking else Droit.ENVOYER_DEMANDE)
    autorisation_id = access.autorisation_de(demande, demande.operation, user)
    if demande.operation == Operation.CREER:
        if demande.consentement_retire_le:
            raise AutorisationRequired("Le client a retiré son consentement.")
        if demande.autorisation_id != autorisation_id:
            demande.autorisation_id, demande.ecart_confirme = autorisation_id, False
        preparation.imposer_la_date(demande)
        if erreurs := controles.bilan(demande).erreurs:
            champs = dict.fromkeys(str(CHAMPS[each.champ].verbose_name) for each in erreurs)
            message = f"La demande n’est plus valable ; à revoir : {', '.join(champs)}."
            raise PortalError(message, code="demande_perimee")
    request = calls.prepare(demande, user, job.arguments)
    demande.parti_le, demande.code_retour, demande.alerte = timezone.now(), "", ""
    if demande.operation == Operation.CREER:
        passer(demande, Action.PARTIR, Etat.ENVOI, user, autorisation_id=autorisation_id)
    else:
        demande.save(update_fields=["parti_le", "code_retour", "alerte", "modifie_le"])
    portee = Portee.CHANGEMENT_FOURNISSEUR if autorisation_id else ""
    return request, Trace(user, demande.pce, autorisation_id, portee, objet=demande)


def _save_number(appel: Demande, reponse: Reponse) -> None:
    """Saves the number before the rest of the reply is applied, so that no failure loses it."""
    if numero := suites.numero_cree(appel.operation, reponse):
        logger.info("OMEGA gave request %s the number %s", appel.pk, numero)
    _reconnect()
    if numero:
        with verrou(appel.pk) as demande:
            if demande.tache_id == appel.tache_id:
                numeros.liberer(numero, pour=demande)
                Demande.objects.filter(pk=appel.pk).update(numero=numero)


def _reconnect() -> None:
    """Waits for the database if it went away during the call: the answer exists nowhere else."""
    deadline = time.monotonic() + RECONNECT_FOR_SECONDS
    while not connection.is_usable():
        connection.close()
        try:
            connection.ensure_connection()
        except OperationalError:
            if time.monotonic() > deadline:
                raise
            time.sleep(RECONNECT_EVERY_SECONDS)


def _conclude(demande: Demande, job: jobs.Job) -> jobs.Etat:
    if demande.etat in etats.EN_COURS:
        wait = settings.OMEGA_RETRY_SECONDS * min(demande.reports, LONGEST_WAIT)
        raise Postpone(timezone.now() + dt.timedelta(seconds=wait), demande.alerte)
    refused = demande.etat in (Etat.REJETEE, Etat.NON_RECEVABLE)
    job.message = demande.alerte or f"{demande.get_etat_display()}."
    return jobs.Etat.ECHOUEE if refused or demande.alerte else jobs.Etat.TERMINEE
