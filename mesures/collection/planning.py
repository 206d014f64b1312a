"""Turns a user's request into volets, refusing first what Enedis would refuse."""

import datetime as dt
from dataclasses import dataclass, field

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils import timezone

from mesures import access, regles
from mesures.models import PremierJour, Volet
from mesures.periode import Periode
from mesures.series import CadreAcces, Sens, SerieKey, TypeMesure
from points.access import find
from points.fiche.profil import Profil
from points.models import Point, Portee
from points.selectors.profil import profil
from portal import paris
from portal.accounts.models import User
from portal.errors import AutorisationRequired, Conflict, PortalError


@dataclass
class Plan:
    volets: list[Volet] = field(default_factory=list)
    avis: list[str] = field(default_factory=list)

    @property
    def windows(self) -> int:
        return sum(volet.windows_in(volet.periode) for volet in self.volets)


def one_series(user: User, point: Point, key: SerieKey, periode: Periode, cadre: str) -> Plan:
    right = access.require(user, point, key)
    _check_cadre(user, point, key, right, cadre)
    known = profil(point)
    if refusal := regles.serie_refusal(key, known, settings.SGE_MESURES_VERSION):
        raise refusal
    if key.sens == Sens.INJECTION and (code := _injection_refused(point, known)):
        raise regles.injection_refusal(code)
    volet, avis = _volet(point, known, key, periode, right, cadre)
    return Plan([volet], [avis] if avis else [])


def every_series(
    user: User, point: Point, since: dt.date | None = None, *, consented: bool = False
) -> Plan:
    """All that the point has and this user may ask for, as far back as allowed or as `since`.

    With `consented`, what a supplier may have without an authorisation is left out.
    """
    require = access.under_autorisation if consented else access.require
    known, today = profil(point), paris.today()
    if refusal := regles.point_refusal(known):
        raise refusal
    plan = Plan()
    obstacles: list[PortalError] = []
    rights: dict[tuple[str, bool], access.Right] = {}
    stored = set(point.series.values_list("sens", flat=True))
    if Sens.INJECTION in stored and _injection_refused(point, known):
        stored.remove(Sens.INJECTION)
    for key in regles.history(known, settings.SGE_MESURES_VERSION, stored):
        periode = Periode(since or regles.oldest_day(key, today), today)
        try:
            if (scope := (key.portee, key.mensuelle)) not in rights:
                rights[scope] = require(user, point, key)
            volet, avis = _volet(point, known, key, periode, rights[scope], "")
        except PortalError as obstacle:
            obstacles.append(obstacle)
            if not key.mensuelle:
                plan.avis.append(obstacle.message)
        else:
            plan.volets.append(volet)
            if avis and not key.mensuelle:
                plan.avis.append(avis)
    if not plan.volets:
        raise obstacles[0]
    plan.avis = list(dict.fromkeys(plan.avis))
    return plan


def available(user: User, point: Point) -> list[SerieKey]:
    """The series that the point can have and that this user may ask for. Never empty."""
    known = profil(point)
    if refusal := regles.point_refusal(known):
        raise refusal
    missing, consumes_only = missing_scopes(user, point), _injection_refused(point, known)
    keys = [
        key
        for key in regles.offer(known, settings.SGE_MESURES_VERSION)
        if (key.portee not in missing or access.is_titulaire(user, point, key))
        and not (consumes_only and key.sens == Sens.INJECTION)
    ]
    if not keys:
        raise AutorisationRequired(f"Aucune autorisation valide ne couvre le point {point.prm}.")
    return keys


def missing_scopes(user: User, point: Point) -> list[Portee]:
    return [each for each in (Portee.COURBE, Portee.MESURES) if not find(user, point.prm, each)]


def premier_jour(point: Point, sens: str) -> dt.date | None:
    since = timezone.now() - PremierJour.TRUSTED_FOR
    found = PremierJour.objects.filter(point=point, sens=sens, constate_le__gte=since)
    return next(iter(found.values_list("jour", flat=True)), None)


def _injection_refused(point: Point, known: Profil) -> str:
    """The code with which Enedis refused a consumer's injection, since the point's last look-up."""
    if regles.sens_of(known) == Sens.INJECTION or point.consulte_le is None:
        return ""
    volets = Volet.objects.filter(
        Q(manques__contains=[["SGT588"]]) | Q(manques__contains=[["SGT583"]]),
        sens=Sens.INJECTION,
        collecte__point=point,
        collecte__job__cree_le__gte=point.consulte_le,
    )
    return volet.lacunes[-1].code if (volet := volets.last()) else ""


def _check_cadre(user: User, point: Point, key: SerieKey, right: access.Right, cadre: str) -> None:
    if cadre == CadreAcces.EST_TITULAIRE:
        if not access.is_titulaire(user, point, key):
            raise regles.refusal(
                "SGT4K2",
                "Le cadre EST_TITULAIRE ne vaut que pour le fournisseur du point, "
                "et pour ses puissances maximales mensuelles.",
                "Demandez ces mesures sous l’accord du client.",
            )
    elif cadre and right.autorisation is None:
        raise AutorisationRequired(f"Le cadre {cadre} exige une autorisation valide du client.")
    if cadre == CadreAcces.SERVICE_ACCES and settings.SGE_MESURES_VERSION == 2:
        message = "La version 2 du service d’Enedis ne connaît pas le cadre SERVICE_ACCES."
        raise ValidationError({"cadre_acces": ValidationError(message, code="cadre_inconnu")})


def _volet(
    point: Point, known: Profil, key: SerieKey, asked: Periode, right: access.Right, cadre: str
) -> tuple[Volet, str]:
    if key.type == TypeMesure.COURBE and regles.is_small(known) is None:
        raise Conflict(
            "Ni le segment ni le domaine de tension de ce point ne sont connus : sa courbe ne "
            "peut pas être datée. Actualisez-le sous une autorisation « Données contractuelles ».",
            code="segment_inconnu",
        )
    periode, avis = regles.clip(
        key,
        asked,
        today=paris.today(),
        titulaire_depuis=right.depuis,
        premier_jour=premier_jour(point, key.sens),
    )
    derived = CadreAcces.ACCORD_CLIENT if right.autorisation else CadreAcces.EST_TITULAIRE
    volet = Volet(
        **vars(key),
        cadre_acces=cadre or derived.value,
        debut=periode.debut,
        fin=periode.fin,
        curseur=periode.fin,
    )
    return volet, avis
