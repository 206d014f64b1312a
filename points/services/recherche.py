"""Finds a point at Enedis from an address, a name, a meter number or a SIRET."""

import datetime as dt
import math
import re
from dataclasses import dataclass, replace

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from points.regles import adresse, recherche
from points.regles.recherche import Criteres
from points.selectors import communes
from points.selectors.communes import Town
from points.sge import recherche as enedis
from points.sge.recherche import Trouve
from portal import identifiers
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Evenement
from portal.errors import TooManyRequests
from portal.soap import sge, sge_codes

ACTION = "point.recherche"
_FORMATS = {
    "code_postal": ("[0-9]{5}", "Un code postal compte 5 chiffres."),
    "code_insee": ("[0-9][0-9AB][0-9]{3}", "Un code INSEE compte 5 caractères."),
    "siret": ("[0-9]{14}", "Un SIRET compte 14 chiffres."),
}


class CommuneUnclear(ValidationError):
    """`towns` are those that the user may have meant."""

    def __init__(self, message: str, towns: list[Town]) -> None:
        super().__init__({"commune": ValidationError(message, code="commune_a_preciser")})
        self.text, self.towns = message, towns


@dataclass(frozen=True)
class PointsTrouves:
    points: list[Trouve]
    # Those of the search that answered, or of the last one tried.
    criteres: Criteres
    conseil: str = ""


def rechercher(*, user: User, criteres: Criteres, elargir: bool = False) -> PointsTrouves:
    """With `elargir`, tries each search that the criteria allow until one finds something.

    Never call it inside a transaction.
    """
    user.require(Droit.CONSULTER_ENEDIS)
    sge.require_configured()
    tries = (recherche.widening(criteres) if elargir else []) or [criteres]
    if lacking := recherche.shortfall(tries[0]):
        refusal = sge_codes.error(lacking[0])
        refusal.sent, refusal.advice = False, lacking[1]
        raise refusal
    _spend(user, criteres)
    for tried in tries:
        for spelling in recherche.spellings(tried):
            if found := enedis.rechercher(criteres=spelling, user=user):
                return PointsTrouves(_disclosed(user, found), spelling)
    return PointsTrouves([], tries[-1], recherche.advice(tries[-1]))


def criteres_of(
    *, adresse_libre: str = "", commune: str = "", hors_perimetre: bool = False, **typed: str
) -> Criteres:
    """Cleans what was typed, and finds the INSEE code. `typed` are fields of `Criteres`.

    What is given on its own wins over what the free address says.
    """
    clean = {name: _printable(text) for name, text in typed.items()}
    for name, (pattern, message) in _FORMATS.items():
        clean[name] = code = identifiers.compact(clean.get(name, ""))
        if len(code) == 4 and name != "siret":
            clean[name] = code = f"0{code}"
        if code and not re.fullmatch(pattern, code):
            raise ValidationError({name: ValidationError(message, code="invalid")})
    given = Criteres(**clean, hors_perimetre=hors_perimetre)
    parts = adresse.split(adresse_libre)
    parts = adresse.Parts(
        parts.head, given.code_postal or parts.code_postal, commune or parts.commune
    )
    located = communes.locate(parts) if adresse_libre or not given.located else None
    head = located.head if located else ""
    town = Town(parts.code_postal, given.code_insee, "")
    if located and not given.code_insee and (parts.code_postal or parts.commune or parts.head):
        town = _chosen(located, parts, optional=bool(given.siret)) or Town("", "", "")
    criteres = replace(
        given,
        code_postal=town.code_postal,
        code_insee=town.code_insee,
        voie=adresse.line(given.voie) or adresse.street(head),
        lieu_dit=adresse.capitals(given.lieu_dit) or adresse.locality(head),
        nom=adresse.surname(given.nom),
        matricule=given.matricule.replace(" ", ""),
    )
    for name in ("voie", "lieu_dit", "batiment", "appartement"):
        if len(getattr(criteres, name)) > adresse.LONGEST_LINE:
            message = "Enedis n’accepte que 38 caractères par ligne d’adresse : abrégez-la."
            raise ValidationError({name: ValidationError(message, code="max_length")})
    return criteres


def _chosen(located: communes.Located, parts: adresse.Parts, *, optional: bool) -> Town | None:
    if located.sure:
        return located.towns[0]
    if optional:
        return None
    if located.towns:
        named = ", ".join(map(str, located.towns[:8]))
        raise CommuneUnclear(f"Précisez la commune : {named}.", located.towns)
    if not communes.are_loaded():
        message = (
            "Le portail ne connaît pas encore les communes : un administrateur doit charger "
            "la base des codes postaux. D’ici là, donnez le code postal et le code INSEE."
        )
    elif parts.code_postal:
        message = f"Aucune commune n’a le code postal {parts.code_postal} : vérifiez-le."
    else:
        message = "La commune n’est pas reconnue : ajoutez le code postal."
    raise CommuneUnclear(message, [])


def _printable(text: str) -> str:
    return " ".join("".join(c for c in text if c.isprintable() or c.isspace()).split())


@transaction.atomic
def _spend(user: User, criteres: Criteres) -> None:
    """Journals the search. The journal is also what counts a partner's."""
    if user.est_partenaire:
        Organisation.objects.select_for_update(no_key=True).get(pk=user.organisation_id)
        minute, day = dt.timedelta(minutes=1), dt.timedelta(days=1)
        _within(user, settings.SGE_PARTNER_SEARCHES_PER_DAY, day, "24 heures")
        _within(user, settings.SGE_PARTNER_SEARCHES_PER_MINUTE, minute, "une minute")
    details = {"criteres": criteres.given, "code_insee": criteres.code_insee}
    journal.record(ACTION, user=user, details=details)


def _within(user: User, limit: int, window: dt.timedelta, name: str) -> None:
    now = timezone.now()
    recent = Evenement.objects.filter(
        action=ACTION, organisation=user.organisation_id, horodatage__gt=now - window
    )
    times = recent.order_by("-horodatage").values_list("horodatage", flat=True)
    if limit and (oldest := times[limit - 1 : limit].first()):
        raise TooManyRequests(
            f"Votre organisation a fait {limit} recherches de points en {name} : patientez.",
            retry_after=max(1, math.ceil((oldest + window - now).total_seconds())),
        )


def _disclosed(user: User, found: list[Trouve]) -> list[Trouve]:
    """A partner searches with our login, and must not learn our customers' names."""
    prms = [each.prm for each in found]
    point = prms[0] if len(prms) == 1 else ""
    journal.record("point.trouve", user=user, point=point, details={"points": prms})
    return [replace(each, nom="") for each in found] if user.est_partenaire else found
