from django.db import models

from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit


class PointQuerySet(models.QuerySet["Point"]):
    def visible_to(self, user: User) -> "PointQuerySet":
        if not user.can(Droit.LIRE_POINTS):
            return self.none()
        if user.est_partenaire:
            return self.filter(portefeuilles__organisation=user.organisation_id)
        return self


class Point(models.Model):
    """An electricity delivery point."""

    prm = models.CharField("PRM", max_length=14, unique=True)
    fourni_par_nous = models.BooleanField(default=False)
    cree_le = models.DateTimeField("ajouté le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifié le", auto_now=True, db_index=True)

    objects = PointQuerySet.as_manager()

    def __str__(self) -> str:
        return self.prm


class Portefeuille(models.Model):
    """An organisation has looked this point up."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="portefeuilles")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    ajoute_par = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name="ajouté par"
    )
    ajoute_le = models.DateTimeField("ajouté le", auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organisation", "point"], name="portefeuille_unique")
        ]

    def __str__(self) -> str:
        return f"{self.point} ({self.organisation})"
