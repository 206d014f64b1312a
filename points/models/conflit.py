from django.db import models
from django.urls import reverse

from points.codes import EtatConflit
from points.models.autorisation import Autorisation, AutorisationPoint
from portal.accounts.models import User


class Conflit(models.Model):
    """A partner declared a move-in on a point for which the supplier holds a valid authorisation.

    Only the supplier's staff know of it: it tells who else has the point.
    """

    couvert = models.OneToOneField(
        AutorisationPoint, models.CASCADE, related_name="conflit", verbose_name="point déclaré"
    )
    # A decision outlives the authorisation that it ended.
    contredite = models.ForeignKey(
        Autorisation,
        models.SET_NULL,
        null=True,
        related_name="+",
        verbose_name="autorisation contredite",
    )
    etat = models.CharField("état", max_length=10, choices=EtatConflit, default=EtatConflit.OUVERT)
    ouvert_le = models.DateTimeField(auto_now_add=True)
    modifie_le = models.DateTimeField("modifié le", auto_now=True, db_index=True)
    tranche_le = models.DateTimeField("tranché le", null=True, blank=True)
    tranche_par = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="tranché par"
    )

    class Meta:
        default_permissions = ["view"]
        indexes = [models.Index(fields=["etat", "id"], name="conflit_etat")]

    def __str__(self) -> str:
        return f"Conflit n° {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("points:conflit", args=[self.pk])

    @property
    def identifiant(self) -> str:
        return self.couvert.identifiant

    @property
    def declaration(self) -> Autorisation:
        """The partner's authorisation."""
        return self.couvert.autorisation
