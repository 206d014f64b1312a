"""Everything that one user may read of one point's measures."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from django.db import transaction

from mesures import access
from mesures.access import Reading
from mesures.ledger import storage
from mesures.ledger.contract import Epoch
from mesures.models import Serie, StoredLedger
from mesures.periode import Periode
from mesures.selectors import sources
from mesures.series import COURBE, ENERGIE, PMAX_MENSUELLE, SerieKey, TypeMesure
from points import access as consent
from points.fiche.profil import Profil
from points.models import Point, Portee
from points.selectors.profil import profil_visible
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import AutorisationRequired


def _kind(key: SerieKey) -> SerieKey:
    """The access rule tells apart curves, monthly peaks and all the rest."""
    if key.type == TypeMesure.COURBE:
        return COURBE
    return PMAX_MENSUELLE if key.mensuelle else ENERGIE


def _is_protected(profil: Profil) -> bool:
    return bool(profil.formule_tarifaire or profil.puissance_souscrite)


class Consommation:
    """Asks the gate once for each kind of series, and remembers which were read."""

    def __init__(self, user: User, point: Point) -> None:
        self.user, self.point = user, point
        granted = consent.find_by_scope(user, point.prm)
        self._open = access.rights(user, point, (COURBE, ENERGIE, PMAX_MENSUELLE), granted)
        # It opens the tariff and the subscribed powers.
        self.contrat = granted.get(Portee.DONNEES_CONTRACTUELLES)
        stored = Serie.objects.filter(point=point).order_by("id")
        self.series = {serie.key: serie for serie in stored if self.opens(serie.key)}
        self._etendues: dict[SerieKey, Periode | None] = {}
        self._read: dict[SerieKey, Reading] = {}
        self._read_contract = False

    def opens(self, key: SerieKey) -> bool:
        return _kind(key) in self._open

    def depuis(self, key: SerieKey) -> dt.date | None:
        """The first day that this user may read of such a series. None if there is none."""
        right = self._open.get(_kind(key))
        return (right.depuis or access.ALWAYS.debut) if right else None

    @cached_property
    def stored(self) -> StoredLedger:
        """All scopes together: read it through `mesures.selectors.ledger`."""
        return next(storage.load([self.point]))[1]

    def note_read(self, key: SerieKey) -> None:
        """Has `record` journal this scope, whose figures came from the ledger."""
        reading = Reading(self.user, self.point, key, self._open[_kind(key)], ())
        self._read.setdefault(_kind(key), reading)

    def require_any(self) -> None:
        self.user.require(Droit.UTILISER_AUTORISATION)
        if not self._open:
            raise AutorisationRequired(
                f"Aucune autorisation valide ne couvre les mesures du point {self.point.prm}."
            )

    def reading(self, key: SerieKey) -> Reading | None:
        """None when nothing is stored, or nothing that this user may read."""
        if key not in self.series:
            return None
        reading = Reading(self.user, self.point, key, self._open[_kind(key)], (self.series[key],))
        self._read.setdefault(_kind(key), reading)
        return reading

    def etendue(self, keys: Iterable[SerieKey]) -> Periode | None:
        """The span of these series together."""
        spans = []
        for key in keys:
            if key not in self._etendues:
                reading = self.reading(key)
                self._etendues[key] = sources.etendue(reading) if reading else None
            if span := self._etendues[key]:
                spans.append(span)
        if not spans:
            return None
        return Periode(min(each.debut for each in spans), max(each.fin for each in spans))

    def etendues(self, series: list[Serie]) -> dict[int, Periode]:
        """The span of each of these curves and daily energies, by its id."""
        found: dict[int, Periode] = {}
        for type in {each.type for each in series}:
            alike = tuple(each for each in series if each.type == type)
            if reading := self.reading(alike[0].key):
                found |= sources.etendues(replace(reading, series=alike))
        return found

    def profil(self) -> Profil:
        """Without what this user may not see. Reading the rest is journalled."""
        profil = profil_visible(self.point, self.contrat)
        if _is_protected(profil):
            self._record_contract()
        return profil

    def epochs(self) -> list[Epoch]:
        """The contract over time, with as much of it as `profil` gives. `record` journals it."""
        epochs = storage.epochs(self.stored) if self._open else []
        if epochs and consent.opens_contract(self.contrat, self.point):
            self._read_contract = _is_protected(epochs[-1].profil)
            return epochs
        public = self.profil()
        return [
            Epoch(
                each.debut,
                replace(
                    public,
                    heures_creuses=each.profil.heures_creuses,
                    postes_horaires=each.profil.postes_horaires,
                ),
                each.assumed,
            )
            for each in epochs
        ] or [Epoch(dt.date.min, public)]

    def _record_contract(self) -> None:
        if self.contrat:
            under, portee = {self.point.prm: self.contrat.pk}, Portee.DONNEES_CONTRACTUELLES
            journal.record_each("point.lu", user=self.user, autorisations=under, portee=portee)

    @transaction.atomic(savepoint=False)
    def record(self, action: str = "mesures.lues", **details: Any) -> None:
        """Journals one read for each scope that was used, with one wait for the disk."""
        if self._read_contract:
            self._record_contract()
        scopes = {(each.key.portee, each.right.autorisation): each for each in self._read.values()}
        for reading in scopes.values():
            reading.record(action, **details)
