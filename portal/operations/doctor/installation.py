"""Checks of the portal's own parts: settings, database, broker and processes."""

import difflib
import os
from collections.abc import Iterator

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.db import Error, NotSupportedError, connection

from portal import environment
from portal.celery import app
from portal.jobs.models import Queue
from portal.operations.doctor.findings import Finding, error, ok, one_line, warning
from portal.operations.models import SCHEDULER, Processus
from portal.stack import broker_url, connections, schema

OLDEST_POSTGRESQL = 15
SHORTEST_SECRET = 50
OUR_PREFIXES = ("PORTAL_", "SGE_", "OMEGA_", "EMAIL_", "RETENTION_", "SOAP_", "WEBHOOKS_")


def configuration() -> Iterator[Finding]:
    yield ok(f"Environnement « {settings.ENVIRONMENT} », données dans {settings.DATA_DIR}.")
    yield from _misspelt_variables()
    is_deployed = settings.ENVIRONMENT in ("homologation", "production")
    is_https = settings.PORTAL_URL.startswith("https:")
    if is_deployed and not is_https:
        fix = "Placez le portail derrière un proxy TLS et donnez son adresse dans PORTAL_URL."
        report = error if settings.ENVIRONMENT == "production" else warning
        yield report("PORTAL_URL n’est pas en https : les cookies ne sont pas protégés.", fix)
    fix = "Donnez à toutes les machines la même PORTAL_SECRET_KEY (`openssl rand -hex 32`)."
    if len(settings.SECRET_KEY) < SHORTEST_SECRET:
        yield error(f"La clé secrète compte moins de {SHORTEST_SECRET} caractères.", fix)
    elif environment.text("CELERY_BROKER_URL") and not environment.text("PORTAL_SECRET_KEY"):
        yield warning("La clé secrète n’existe que sur le disque de cette machine.", fix)
    if os.geteuid() == 0:
        yield warning(
            "Le portail tourne sous root.", "Lancez-le sous un compte qui lui est propre."
        )
    if is_deployed and not settings.EMAIL_HOST:
        fix = "Indiquez un serveur SMTP dans EMAIL_HOST."
        yield warning("Un mot de passe oublié ne peut pas être réinitialisé par e-mail.", fix)
    for message in checks.run_checks(include_deployment_checks=is_https):
        if message.level >= checks.WARNING and not message.is_silenced():
            report = error if message.is_serious() else warning
            yield report(f"{message.id} : {message.msg}", message.hint or "Voyez `portal check`.")


def _misspelt_variables() -> Iterator[Finding]:
    for name in sorted(os.environ.keys() - environment.known() - environment.secret_files()):
        if name.startswith(OUR_PREFIXES):
            (closest,) = difflib.get_close_matches(name, environment.known(), n=1, cutoff=0)
            fix = f"Retirez-la, ou corrigez son nom ({closest} ?)."
            yield warning(f"La variable {name} est inconnue, donc sans effet.", fix)


def database() -> Iterator[Finding]:
    try:
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT current_setting('server_version_num')::int / 10000,"
                " current_setting('server_encoding'), current_setting('max_connections')::int,"
                " count(*) FROM pg_stat_activity WHERE datid IS NOT NULL"
            )
            version, encoding, allowed, used = cursor.fetchone()
        is_read_only = connections.is_read_only()
    except connections.SharedSessions as pooler:
        yield error(pooler.problem, pooler.fix)
        return
    except (Error, NotSupportedError, ImproperlyConfigured) as failure:
        fix = "Vérifiez DATABASE_URL, que le serveur tourne et que la base existe."
        yield error(f"PostgreSQL ne répond pas : {one_line(failure)}", fix)
        return
    if version < OLDEST_POSTGRESQL:
        yield error(f"PostgreSQL {version} est trop ancien.", "Passez à la version 15 ou plus.")
    else:
        yield ok(f"PostgreSQL {version} répond ({used} connexions sur {allowed}).")
    if is_read_only:
        yield error(connections.READ_ONLY, connections.TO_PRIMARY)
    if encoding != "UTF8":
        yield error(f"La base est en {encoding}.", "Recréez-la avec `createdb --encoding=UTF8`.")
    if used > allowed * 0.8:
        fix = "Augmentez max_connections, ou réduisez le nombre de fils (PORTAL_*_THREADS)."
        yield warning("PostgreSQL va manquer de connexions.", fix)
    if pending := schema.pending_migrations():
        yield error(f"Migrations en attente : {len(pending)}.", "Lancez `portal upgrade`.")
    else:
        yield ok("Le schéma est à jour.")


def broker() -> Iterator[Finding]:
    urls = broker_url.servers(settings.CELERY_BROKER_URL)
    failures = [_broker_failure(url) for url in broker_url.servers(app.conf.broker_write_url)]
    fix = "Vérifiez CELERY_BROKER_URL (redis://… ou amqp://…) et que le serveur tourne."
    report = error if all(failures) else warning
    for url, failure in zip(urls, failures, strict=False):
        if failure:
            yield report(f"Le broker ne répond pas à {broker_url.label(url)} : {failure}", fix)
        elif url.startswith("folder:"):
            yield ok("Les messages passent par le dossier de données : une seule machine.")
        else:
            yield ok(f"Le broker ({broker_url.label(url)}) répond.")
    if any(map(broker_url.is_unverified, urls)):
        yield warning(broker_url.UNVERIFIED, broker_url.HOW_TO_VERIFY)


def _broker_failure(url: str) -> str:
    try:
        with app.connection_for_write(url) as link:
            link.ensure_connection(max_retries=0)
    except Exception as failure:  # each transport has errors of its own
        return one_line(failure) or type(failure).__name__
    return ""


def processes() -> Iterator[Finding]:
    try:
        alive = list(Processus.objects.alive())
    except (Error, ImproperlyConfigured):
        yield error("Leur état est inconnu.", "Corrigez d’abord la base de données.")
        return
    is_scheduled = any(process.role == SCHEDULER for process in alive)
    if is_scheduled:
        yield ok("Le planificateur tourne.")
    else:
        fix = "Lancez `portal serve`, ou `portal scheduler`."
        yield error("Aucun planificateur : ni reprise après panne, ni tâche de nuit.", fix)
    for queue in Queue.values:
        workers = [process for process in alive if process.role == queue]
        if not workers:
            fix = f"Lancez `portal serve`, ou `portal worker --queue {queue}`."
            yield error(f"Aucun worker ne sert la file {queue}.", fix)
        elif is_scheduled and not any(worker.recoit for worker in workers):
            fix = "S’ils ne sont pas saturés, comparez leur CELERY_BROKER_URL à celle des autres."
            yield warning(f"Les workers de la file {queue} ne reçoivent plus de message.", fix)
        else:
            yield ok(f"Workers sur la file {queue} : {len(workers)}.")
