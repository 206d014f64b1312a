"""Turns a request for histories into the fewest affaires that Enedis's limits allow."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dateutil.relativedelta import relativedelta
from django.conf import settings
from django.db import connection, transaction

from mesures import regles
from mesures.models import Commande, TypeCommande
from mesures.periode import Periode, next_month
from mesures.selectors import commandes
from mesures.series import Sens
from mesures.sge.commandes import max_points
from points import access
from points.fiche.profil import Profil
from points.models import Point, Portee
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired, Conflict, PortalError
from portal.jobs import services as jobs
from portal.jobs.models import Queue
from portal.soap import sge
from portal.ui.french import counted

JOB_KIND = "mesures.commande"
MAX_POINTS = 50_000
# A history takes about 110 calls: this many come within ten minutes, where files may take days.
BY_CALLS_UP_TO = 25
NO_CONSENT = "Aucune autorisation valide."
# An affaire has one first day, and the whole market has about a thousand affaires a day.
MAX_FIRST_DAYS = 12
ROUNDED = (
    "Pour les clients arrivés en cours de période, la commande commence le 1er du mois qui suit "
    "leur emménagement. Une collecte de leur point apportera les jours d’avant."
)
_ADD_LIGNES = """
    INSERT INTO mesures_lignecommande (commande_id, affaire_id, type, motif, prm)
    SELECT %s, %s, %s, %s, unnest(%s::text[])
"""


class Batch(NamedTuple):
    """What the points of one affaire have in common."""

    type: str
    sens: str
    corrigees: bool
    debut: dt.date


@dataclass
class OrderPlan:
    batches: dict[Batch, list[str]] = field(default_factory=lambda: defaultdict(list))
    refused: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    avis: list[str] = field(default_factory=list)


def portee(type: str) -> Portee:
    return Portee.COURBE if type == TypeCommande.COURBE else Portee.MESURES


def oldest_day(type: str) -> dt.date:
    return paris.today() - relativedelta(months=24 if type == TypeCommande.COURBE else 36)


def require_orderer(user: User) -> None:
    for droit in (Droit.CHARGER_FICHIERS, Droit.COLLECTER_MESURES, Droit.UTILISER_AUTORISATION):
        user.require(droit)


def is_worth_ordering(user: User, points: int) -> bool:
    """Whether these points' histories should come by files rather than by calls."""
    set_up = bool(settings.SGE_FILES_DIR) and not sge.contract_problem()
    return set_up and BY_CALLS_UP_TO < points <= MAX_POINTS and user.can(Droit.CHARGER_FICHIERS)


def commander(
    *,
    user: User,
    prms: Iterable[str],
    types: Iterable[str] = TypeCommande.values,
    debut: dt.date | None = None,
    fin: dt.date | None = None,
    sens: str = "",
    corrigees: bool = False,
) -> Commande:
    """Starts a bulk order; by default for the whole history, in each point's own direction."""
    listed = list(dict.fromkeys(prms))
    periode = Periode(debut or oldest_day(TypeCommande.INDEX), fin or paris.today())
    return _start(user, dict.fromkeys(types, listed), periode, sens, corrigees)


@transaction.atomic
def relancer(*, user: User, commande: Commande) -> Commande:
    """Orders again what is missing, or went unanswered. Only a person decides that, and once."""
    require_orderer(user)
    commande = Commande.objects.select_for_update(no_key=True).get(pk=commande.pk)
    if commande.job.is_open:
        raise Conflict("Cette commande est encore en cours d’envoi.", code="commande_en_cours")
    if again := Commande.objects.filter(relance=commande).first():
        raise Conflict(
            f"Elle a déjà été relancée : voyez la commande n° {again.pk}.", code="deja_relancee"
        )
    wanted = defaultdict(list)
    for type, prm in commandes.a_relancer(commande).values_list("type", "prm"):
        wanted[type].append(prm)
    if not wanted:
        raise Conflict("Rien ne manque à cette commande pour l’instant.", code="rien_a_relancer")
    again = _start(user, wanted, commande.periode, commande.sens, commande.corrigees)
    again.relance = commande
    again.save(update_fields=["relance"])
    return again


@transaction.atomic
def _start(
    user: User, wanted: Mapping[str, Sequence[str]], periode: Periode, sens: str, corrigees: bool
) -> Commande:
    require_orderer(user)
    sge.require_configured()
    sge.require_contract()
    everyone = {prm for prms in wanted.values() for prm in prms}
    if not 0 < len(everyone) <= MAX_POINTS:
        raise PortalError(f"Choisissez entre 1 et {counted(MAX_POINTS, 'point')}.")
    regles.require_order(periode)
    if periode.fin > paris.today():
        raise regles.refusal("SGT4K1", "Les mesures ne sont disponibles que jusqu’à hier inclus.")
    plan, profils = OrderPlan(), _profils(everyone)
    for type, prms in wanted.items():
        _plan_type(plan, user, type, {prm: profils[prm] for prm in prms}, periode, sens, corrigees)
    if not plan.batches:
        reasons = list(dict.fromkeys(motif for _, motif in plan.refused))
        refusal = AutorisationRequired if NO_CONSENT in reasons else PortalError
        raise refusal(f"Aucun de ces points ne peut être commandé. {' '.join(reasons[:3])}")

    job = jobs.enqueue(JOB_KIND, user=user, libelle="Commande groupée", queue=Queue.BULK)
    commande = Commande.objects.create(
        job=job,
        types=list(wanted),
        sens=sens,
        corrigees=corrigees,
        debut=min(batch.debut for batch in plan.batches),
        fin=periode.fin,
        points=len(everyone),
        avis=list(dict.fromkeys(plan.avis)),
    )
    job.total = _record(commande, plan)
    job.libelle, job.url = f"Commande groupée n° {commande.pk}", commande.get_absolute_url()
    job.save(update_fields=["total", "libelle", "url"])
    details = {"types": commande.types, "points": commande.points}
    journal.record("commande.passee", user=user, objet=commande, details=details)
    return commande


def _profils(prms: Collection[str]) -> dict[str, Profil]:
    """Points alike share one profile. A point never looked up is left for Enedis to judge."""
    rows = Point.objects.filter(prm__in=prms).values_list(
        "prm",
        "segment_code",
        "alimentation_principale__domaine_tension_code",
        "niveau_ouverture_services",
        "etat_contractuel_code",
    )
    return dict.fromkeys(prms, Profil("")) | {row[0]: _profil(*row[1:]) for row in rows}


@functools.lru_cache(maxsize=256)
def _profil(segment: str, tension: str | None, niveau: str, etat: str) -> Profil:
    return Profil(
        "",
        segment=segment,
        domaine_tension=tension or "",
        niveau_ouverture=int(niveau) if niveau.isdecimal() else None,
        etat_contractuel=etat,
    )


def _plan_type(
    plan: OrderPlan,
    user: User,
    type: str,
    profils: Mapping[str, Profil],
    periode: Periode,
    sens: str,
    corrigees: bool,
) -> None:
    covering = access.covering(user, profils, portee(type))
    floor = max(periode.debut, oldest_day(type))
    first_days = {max(floor, depuis) for _, depuis in covering.values()}
    rounded = len(first_days) > MAX_FIRST_DAYS
    judge = functools.cache(functools.partial(_judge, type, sens, corrigees))
    for prm, profil in profils.items():
        if prm not in covering:
            plan.refused[type, NO_CONSENT].append(prm)
            continue
        debut = max(floor, covering[prm][1])
        direction, corrected, refusal = judge(profil)
        if debut >= periode.fin:
            why = (
                "Enedis ne remonte pas si loin" if debut == floor else "le client est arrivé après"
            )
            refusal = f"Rien n’est accessible sur cette période : {why}."
        if refusal:
            plan.refused[type, refusal].append(prm)
            continue
        if rounded and debut > floor and debut.day > 1 and next_month(debut) < periode.fin:
            debut = next_month(debut)
            plan.avis.append(ROUNDED)
        plan.batches[Batch(type, direction, corrected, debut)].append(prm)


def _judge(type: str, sens: str, corrigees: bool, profil: Profil) -> tuple[str, bool, str]:
    """The direction and version to order for such a point, and why Enedis would refuse."""
    sens = sens or regles.sens_of(profil) or Sens.SOUTIRAGE.value
    if type == TypeCommande.FACTURATION:
        return sens, False, ""
    corrigees = corrigees and type == TypeCommande.COURBE and regles.is_small(profil) is False
    refusal = regles.serie_refusal(regles.serie_key(type, "", sens, corrigees), profil, 3)
    return sens, corrigees, refusal.message if refusal else ""


def _record(commande: Commande, plan: OrderPlan) -> int:
    """Counts the affaires."""
    lignes: list[tuple[int | None, str, str, list[str]]] = [
        (None, type, motif, prms) for (type, motif), prms in plan.refused.items()
    ]
    affaires = 0
    for batch, prms in plan.batches.items():
        size = max_points(batch.type)
        for first in range(0, len(prms), size):
            affaire = commande.affaires.create(fin=commande.fin, **batch._asdict())
            lignes.append((affaire.pk, batch.type, "", prms[first : first + size]))
            affaires += 1
    with connection.cursor() as cursor:
        for ligne in lignes:
            cursor.execute(_ADD_LIGNES, [commande.pk, *ligne])
    return affaires
