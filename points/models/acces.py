"""The access rule's views, which points/sql/acces_v1.sql defines. Ask through `points.access`."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models

from points.codes import Portee
from points.models.autorisation import Autorisation, AutorisationPoint, validity
from portal.accounts.models import Organisation


def _link(model: type[models.Model]) -> Any:
    return models.ForeignKey(model, models.DO_NOTHING, related_name="+", db_constraint=False)


class _AnyOf(models.Func):
    """The subquery hides the array's length, for which PostgreSQL would read whole tables."""

    arg_joiner = " = ANY ((SELECT "
    template = "%(expressions)s)::varchar[])"
    output_field = models.BooleanField()


def among(identifiants: Iterable[str], field: str = "identifiant") -> models.Func:
    """`field__in` as one array parameter, which is far quicker to build for thousands."""
    return _AnyOf(models.F(field), models.Value(list(identifiants), ArrayField(models.CharField())))


class AccesQuerySet(models.QuerySet["Acces"]):
    def open_on(self, day: dt.date) -> "AccesQuerySet":
        """Valid that day, for a customer who has not left."""
        # On a bare IS NULL, PostgreSQL would expect one row in 200 and choose its plans badly.
        still_there = models.Case(models.When(depart=None, then=True), default=False)
        return self.filter(validity(day), still_there)

    def naming(self, identifiants: Iterable[str]) -> "AccesQuerySet":
        return self.filter(among(identifiants))

    def stays(self) -> "AccesQuerySet":
        """One row for each authorisation and point, whatever the scope, lapsed ones included."""
        return self.filter(repli=False).order_by("couvert_id").distinct("couvert_id")


class Acces(models.Model):
    """What one authorisation opens to one organisation, on one point, for one scope."""

    pk = models.CompositePrimaryKey("organisation_id", "couvert_id", "portee")
    organisation = _link(Organisation)
    identifiant = models.CharField(max_length=14)
    portee = models.CharField(max_length=30, choices=Portee)
    autorisation = _link(Autorisation)
    couvert = _link(AutorisationPoint)
    # The organisation is the supplier, and the authorisation is a partner's.
    repli = models.BooleanField()
    en_vigueur = models.BooleanField()
    signee_le = models.DateField()
    dernier_jour = models.DateField()
    titulaire_depuis = models.DateField()
    # The day on which the next occupant moved in, if a word that binds the organisation says so.
    depart = models.DateField(null=True)

    objects = AccesQuerySet.as_manager()

    class Meta:
        managed = False
        default_permissions = []
        # The one to act under comes first: one's own, then the latest signed.
        ordering = ["repli", "-signee_le", "-autorisation_id"]

    def __str__(self) -> str:
        return f"Accès à {self.identifiant} ({self.portee})"


class Emmenagement(models.Model):
    """A move-in that counts as declared."""

    couvert = models.OneToOneField(
        AutorisationPoint, models.DO_NOTHING, primary_key=True, related_name="+"
    )
    identifiant = models.CharField(max_length=14)
    titulaire_depuis = models.DateField()
    parole_du_fournisseur = models.BooleanField()

    class Meta:
        managed = False
        default_permissions = []

    def __str__(self) -> str:
        return f"Emménagement sur {self.identifiant}"


class Succession(models.Model):
    """`successeur` says that someone moved in after `autorisation` was signed."""

    pk = models.CompositePrimaryKey("couvert_id", "suivant_id")
    identifiant = models.CharField(max_length=14)
    autorisation = _link(Autorisation)
    couvert = _link(AutorisationPoint)
    successeur = _link(Autorisation)
    suivant = _link(AutorisationPoint)
    depart = models.DateField()
    # The successor's word binds the authorisation's organisation.
    opposable = models.BooleanField()

    class Meta:
        managed = False
        default_permissions = []

    def __str__(self) -> str:
        return f"Succession sur {self.identifiant}"
