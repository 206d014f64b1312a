"""The kinds of access service, and what Enedis allows for each."""

import datetime as dt
from collections.abc import Iterable, Mapping

from dateutil.relativedelta import relativedelta
from django.core.exceptions import ValidationError
from django.db import models

from mesures.periode import DAY
from points.codes import Portee


class TypeService(models.TextChoices):
    CDC = "CDC", "Courbe de charge"
    IDX = "IDX", "Index"
    PMAX = "PMAX", "Puissance maximale"
    ENERGIE = "ENERGIE", "Énergie quotidienne"


class EtatService(models.TextChoices):
    DEMANDE = "DEMANDE", "Demandé"
    ACTIF = "ACTIF", "Actif"
    TERMINE = "TERMINE", "Terminé"


class Frequence(models.TextChoices):
    """How often Enedis publishes a service's files, most often first."""

    P1D = "P1D", "Chaque jour"
    P7D = "P7D", "Chaque semaine"
    P1M = "P1M", "Chaque mois"


# The frequency of each nature of file. In a wish, "" asks for none and no key leaves it as it is.
Publications = dict[str, str]
BRUTE, CORRIGEE = "brute", "corrigee"
ACCES, OPPOSITION = "ACCES", "OPPENR"
LONGEST = relativedelta(years=3)

_SMALL = {("CDC", BRUTE): "P1D P1M", ("IDX", BRUTE): "P1D P1M", ("PMAX", BRUTE): "P1D P1M"}
_LARGE = {("CDC", BRUTE): "P1D P7D P1M", ("CDC", CORRIGEE): "P7D P1M", ("IDX", BRUTE): "P1D"}


def portee_of(type: str) -> Portee:
    return Portee.COURBE if type == TypeService.CDC else Portee.MESURES


def label(type: str) -> str:
    return dict(TypeService.choices).get(type, type)


def last_possible_end(today: dt.date) -> dt.date:
    return today + LONGEST - DAY


def frequences(type: str, nature: str, small: bool | None) -> list[str]:
    """What may be asked for on a point of 36 kVA or less, above it, or of unknown size."""
    tables = [_SMALL, _LARGE] if small is None else [_SMALL if small else _LARGE]
    allowed = " ".join(table.get((type, nature), "") for table in tables)
    return [each for each in Frequence.values if each in allowed]


def check_publications(type: str, wanted: Mapping[str, str], small: bool | None) -> None:
    for nature, frequence in wanted.items():
        if frequence and frequence not in (allowed := frequences(type, nature, small)):
            what = f"« {label(type)} »{' corrigée' if nature == CORRIGEE else ''}"
            message = (
                f"Sur ce point, Enedis ne publie {what} qu’en {' ou '.join(allowed)}."
                if allowed
                else f"Sur ce point, Enedis ne publie pas de fichiers {what}."
            )
            field = "publications_corrigees" if nature == CORRIGEE else "publications"
            raise ValidationError({field: ValidationError(message, code="frequence_invalide")})


def merged(current: Mapping[str, str], wishes: Iterable[Mapping[str, str]]) -> Publications:
    """Organisations share one service, so each nature comes as often as the keenest wants it."""
    result, wishes = dict(current), list(wishes)
    for nature in (BRUTE, CORRIGEE):
        if asked := {wish[nature] for wish in wishes if nature in wish}:
            result[nature] = next((each for each in Frequence.values if each in asked), "")
    return {nature: frequence for nature, frequence in result.items() if frequence}
