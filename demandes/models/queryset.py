"""Finding requests, and ranking them by how much they need a person."""

import datetime as dt
import re
from collections.abc import Collection
from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Case, Count, F, Q, Value, When
from django.db.models.functions import Cast

from demandes import etats
from demandes.etats import Etat
from portal import identifiers, paris, words
from portal.accounts.models import User
from portal.accounts.roles import Droit

if TYPE_CHECKING:
    from demandes.models.demande import Demande  # noqa: F401


def dans(group: tuple[Etat, ...]) -> Q:
    return Q(etat__in=[etat.value for etat in group])


ALERTE = ~Q(alerte="")
# What needs a person whatever the day, most pressing first.
URGENCES = {
    "consentement_retire": Q(consentement_retire_le__isnull=False),
    "issue_inconnue": Q(etat=Etat.ISSUE_INCONNUE.value),
    "numero_conteste": Q(numero_conteste=True) & ~Q(etat=Etat.ABANDONNEE.value),
    "attente_rdv": Q(etat=Etat.ATTENTE_RDV.value),
    "rejetee": Q(etat=Etat.REJETEE.value),
    "interrompue": dans((Etat.BROUILLON, Etat.RECEVABLE)) & ALERTE,
    "non_recevable": Q(etat=Etat.NON_RECEVABLE.value),
    "prete": dans((Etat.BROUILLON, Etat.RECEVABLE)) & Q(prete_le__isnull=False),
}
_RANGS = {name: rank for rank, name in enumerate(URGENCES)}
# Then come those that are due: no index can hold that rank, which changes overnight.
_ECHUE, _RECEVABLE, _OUVERTE, _CLOSE = range(len(URGENCES), len(URGENCES) + 4)
RANG = Case(
    *(When(condition, then=rank) for rank, condition in enumerate(URGENCES.values())),
    When(etat=Etat.RECEVABLE.value, then=_RECEVABLE),
    When(dans(etats.CLOSES), then=_CLOSE),
    default=_OUVERTE,
)
_EN_BREF = (
    *("pce", "etat", "numero", "alerte", "prenom", "nom", "raison_sociale", "date_demandee"),
    *("rdv_date", "date_effet", "prete_le", "dialogue_ouvert_le", "consentement_retire_le"),
    "numero_conteste",
)


def _echue(today: dt.date | None = None) -> Q:
    """Its day has come, and its effect is not recorded."""
    due = Q(date_applicable__lte=today or paris.today(), date_applicable__isnull=False)
    return dans(etats.ENREGISTREES) & due & Q(consentement_retire_le=None, numero_conteste=False)


def _reference_par_defaut(typed: str) -> Q:
    """Matches the `CHF-12` that stands for the reference of a request that has none."""
    found = re.fullmatch(r"CHF[- ]?([0-9]{1,18})", typed.strip(), re.IGNORECASE)
    return Q(pk=int(found[1]), reference="") if found else Q()


class DemandeQuerySet(models.QuerySet["Demande"]):
    def visible_to(self, user: User) -> "DemandeQuerySet":
        if not user.can(Droit.LIRE_DEMANDES):
            return self.none()
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self

    def chercher(self, typed: str) -> "DemandeQuerySet":
        """By customer, SIRET, reference, either number, or the start of a PCE."""
        if not words.words(typed):
            return self.none()
        compact = identifiers.compact(typed)
        found = Q(mots=words.query(typed)) | Q(pce__startswith=compact)
        if compact.isascii() and compact.isdecimal() and len(compact) < 15:
            found |= Q(pk=int(compact)) | Q(mots=words.query(compact))
        return self.filter(found | _reference_par_defaut(typed))

    def de_reference(self, reference: str) -> "DemandeQuerySet":
        return self.filter(Q(reference=reference) | _reference_par_defaut(reference))

    def ouvertes(self) -> "DemandeQuerySet":
        return self.filter(dans(etats.OUVERTES))

    def en_bref(self, *more: str) -> "DemandeQuerySet":
        """Loads only the columns that one line about a request shows."""
        return self.only(*_EN_BREF, *more)

    def echues(self, today: dt.date | None = None) -> "DemandeQuerySet":
        return self.filter(_echue(today))

    def urgentes(self, *urgences: str) -> "DemandeQuerySet":
        """Those whose most pressing need is one of these keys of `URGENCES`."""
        return self.filter(rang__in=[_RANGS[each] for each in urgences])

    def decompte(self, cles: Collection[str]) -> dict[str, int]:
        """Counts requests for each state or key of `URGENCES`, and under "echue" those due.

        One query, of three parts that each have an index.
        """
        urgences = [each for each in cles if each in URGENCES and each not in Etat.values]
        nom = Case(*(When(rang=_RANGS[each], then=Value(each)) for each in urgences))
        parts = [
            rows.annotate(cle=Cast(cle, models.TextField()))
            .values_list("cle")
            .annotate(n=Count("*"))
            for rows, cle in (
                (self.filter(etat__in=[each for each in cles if each in Etat.values]), F("etat")),
                (self.urgentes(*urgences), nom),
                (self.echues(), Value("echue")),
            )
        ]
        return dict(parts[0].union(*parts[1:], all=True))

    def a_traiter(self) -> "DemandeQuerySet":
        return self.filter(Q(rang__lt=_ECHUE) | _echue())

    def a_revoir(self, today: dt.date | None = None) -> "DemandeQuerySet":
        """Drafts whose last call failed, and switches that are due."""
        return self.filter(Q(ALERTE, etat=Etat.BROUILLON) | _echue(today))

    def avec_priorite(self) -> "DemandeQuerySet":
        """Allows sorting on `priorite`: what needs a person, what is admissible, the rest."""
        return self.alias(priorite=Case(When(_echue(), then=_ECHUE), default="rang"))

    def par_priorite(self, *, closes: bool) -> list["DemandeQuerySet"]:
        """The order of `priorite`, in parts that are each read along an index."""
        ranked = self.order_by("rang", "pk")
        last = _CLOSE if closes else _OUVERTE
        return [
            ranked.filter(rang__lt=_ECHUE),
            self.echues().order_by("pk"),
            ranked.filter(rang__range=(_RECEVABLE, last)).exclude(_echue()),
        ]
