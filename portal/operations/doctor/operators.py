"""Checks of the way to each operator."""

from collections.abc import Iterator
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from demandes.omega import calls as omega
from demandes.omega import conformity
from mesures.services.fichiers import folder
from portal.operations.doctor import certificates
from portal.operations.doctor.findings import Finding, error, ok, warning
from portal.soap import sge
from portal.soap.endpoint import Endpoint
from portal.ui.french import counted

MARKET_RATE = 40


def endpoints() -> list[Endpoint]:
    return [sge.endpoint(), omega.endpoint()]


def enedis() -> Iterator[Finding]:
    yield from _access(sge.endpoint(), sge.problem())
    if not sge.problem() and (missing := sge.contract_problem()):
        yield warning(missing, "Sans lui, ni facturation, ni services d’accès, ni commandes.")
    if settings.ENVIRONMENT == "production" and not 0 < settings.SGE_RATE < MARKET_RATE:
        text = f"Enedis admet {MARKET_RATE} appels par seconde pour tout le marché."
        yield warning(text, "Ramenez SGE_RATE à 5.")
    if settings.SGE_FILES_DIR and (problem := folder.problem()):
        yield error(problem, "Créez-le, et donnez-y accès au compte du portail.")
    elif settings.SGE_FILES_DIR:
        keys = counted(len(settings.SGE_FILES_KEYS), "clé")
        yield ok(f"Les fichiers d’Enedis sont attendus dans {settings.SGE_FILES_DIR} ({keys}).")


def grdf() -> Iterator[Finding]:
    yield from _access(omega.endpoint(), omega.problem())
    if not settings.OMEGA_WSDL:
        if settings.OMEGA_URL and not omega.endpoint().on_loopback:
            fix = "Indiquez le WSDL de GRDF dans OMEGA_WSDL pour les comparer."
            yield warning("Les messages suivent un schéma reconstitué d’après le guide.", fix)
        return
    differences = conformity.differences(Path(settings.OMEGA_WSDL))
    for difference in differences:
        yield error(difference, "")
    if differences:
        fix = "Vérifiez OMEGA_WSDL, puis alignez demandes/omega/ sur ce schéma avant tout envoi."
        yield warning(f"Écarts avec OMEGA_WSDL : {len(differences)}.", fix)
    else:
        yield ok("Les messages du portail sont conformes à OMEGA_WSDL.")


def _access(endpoint: Endpoint, problem: str) -> Iterator[Finding]:
    if not endpoint.url:
        fix = f"Renseignez {endpoint.operator}_URL pour les activer."
        yield warning("Cet opérateur n’est pas configuré : ses pages sont désactivées.", fix)
        return
    if forbidden := list(certificates.forbidden(endpoint)):
        yield from forbidden
        return
    if problem:
        yield error(problem, "Corrigez cette variable, puis relancez le portail.")
    else:
        yield ok(f"Les appels iront à {endpoint.url}.")
    if endpoint.cert_file:
        yield from certificates.check(endpoint, timezone.now())
