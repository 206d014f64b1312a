"""Runs the rules with today's date, the admin's tables and the result of the last check."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError

from demandes import access, regles, saisie
from demandes.models import Bareme, Demande, Plage
from demandes.omega import calls, validation
from demandes.regles.bilan import (
    Avertissement,
    Bilan,
    Constat,
    Contexte,
    Erreur,
    Recevabilite,
    Tranche,
)
from demandes.selectors import fourniture
from points.models import Autorisation
from portal import paris

KWH_PAR_MWH = 1000


def contexte() -> Contexte:
    """What the rules need to know. It costs two queries, so keep it when checking many requests."""
    return Contexte(
        today=paris.today(),
        tranches={bareme.tarif: _tranche(bareme) for bareme in Bareme.objects.all()},
        plages={plage.code: str(plage) for plage in Plage.objects.filter(active=True)},
        cads=calls.identite().cads,
        fournisseur_historique=settings.OMEGA_FOURNISSEUR_HISTORIQUE,
        preavis_min_jours=settings.OMEGA_MIN_NOTICE_DAYS,
        preavis_max_jours=settings.OMEGA_MAX_NOTICE_DAYS,
    )


def contexte_de(demande: Demande, general: Contexte | None = None) -> Contexte:
    recevabilite = None
    if demande.verifiee_le:
        recevabilite = Recevabilite(
            paris.day_of(demande.verifiee_le),
            tuple(demande.prestations),
            demande.telereleve_ancienne,
            demande.mhs_demandee_le,
            demande.mhs_programmee_le,
        )
    return dataclasses.replace(general or contexte(), recevabilite=recevabilite)


def controler(
    brut: Mapping[str, Any], *, complet: bool = False, general: Contexte | None = None
) -> Bilan:
    """Checks any part of a CHF, as typed. Stores nothing and calls nobody."""
    valeurs, illisibles = saisie.lire(brut)
    constats = regles.controler(valeurs, general or contexte(), complet=complet)
    constats = _avec_le_schema(constats, Demande(**valeurs))
    return Bilan.of(avec_illisibles(constats, illisibles))


def avec_illisibles(constats: Iterable[Constat], illisibles: list[Constat]) -> list[Constat]:
    """Adds the unreadable fields' errors, and drops what the rules say of those same fields."""
    champs = {each.champ for each in illisibles}
    redites = {"cja_sans_date_demandee"} if "date_demandee" in champs else set()
    return [*illisibles, *(c for c in constats if c.champ not in champs and c.code not in redites)]


def bilan(demande: Demande, general: Contexte | None = None) -> Bilan:
    return Bilan.of(obstacles(demande, general))


def obstacles(demande: Demande, general: Contexte | None = None) -> Iterator[Constat]:
    """The errors that block this request's sending, and the warnings to confirm."""
    constats = regles.controler(demande.saisie(), contexte_de(demande, general), complet=True)
    yield from _avec_le_schema(constats, demande)
    if precedente := fourniture.de(demande):
        yield fourniture.avertissement(precedente)
    if demande.verifiee_le and demande.erreurs_omega:
        yield Avertissement("", "rejet_non_corrige", "Ce qu’OMEGA a refusé n’a pas été modifié.")


def _avec_le_schema(constats: Iterable[Constat], demande: Demande) -> Iterator[Constat]:
    """Adds what GRDF's own schema refuses in fields that the rules accept."""
    found = list(constats)
    yield from found
    fautifs = {each.champ for each in found if isinstance(each, Erreur)}
    yield from (each for each in validation.erreurs(demande) if each.champ not in fautifs)


def ecart(demande: Demande, autorisation: Autorisation | None) -> Avertissement | None:
    """Says so if the authorisation is in another name than the request's."""
    if autorisation is None or not demande.client or access.du_client(demande, autorisation):
        return None
    signe = _nomme(autorisation.client_nom, autorisation.client_siret)
    return Avertissement(
        "raison_sociale" if demande.raison_sociale else "nom",
        "client_different",
        f"L’autorisation n° {autorisation.pk} est au nom de {signe}, "
        f"et la demande au nom de {_nomme(demande.client, demande.siret)}.",
    )


def _nomme(nom: str, siret: str) -> str:
    return f"{nom} (SIRET {siret})" if siret else nom


def refus(constats: Iterable[Constat]) -> ValidationError:
    erreurs: dict[str, list[ValidationError]] = {}
    for each in constats:
        erreurs.setdefault(each.champ, []).append(ValidationError(each.message, code=each.code))
    return ValidationError(erreurs)


def _tranche(bareme: Bareme) -> Tranche:
    return Tranche(
        min_kwh=bareme.car_min_mwh * KWH_PAR_MWH,
        alerte_kwh=bareme.car_alerte_mwh * KWH_PAR_MWH or None,
        max_kwh=bareme.car_max_mwh * KWH_PAR_MWH or None,
        frequences={
            "6M": bareme.frequence_6m,
            "1M": bareme.frequence_1m,
            "MM": bareme.frequence_mm,
            "JJ": bareme.frequence_jj,
            "JM": bareme.frequence_jj,
        },
    )
