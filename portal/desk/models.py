from django.db import models

from portal.accounts.models import User


class Frequence(models.TextChoices):
    QUOTIDIEN = "quotidien", "Chaque matin, du lundi au vendredi"
    HEBDOMADAIRE = "hebdomadaire", "Le lundi matin"


class Resume(models.Model):
    """A user's wish for an e-mail digest of their queue."""

    user = models.OneToOneField(
        User, models.CASCADE, primary_key=True, related_name="+", verbose_name="utilisateur"
    )
    frequence = models.CharField("fréquence", max_length=12, choices=Frequence)
    traite_le = models.DateField("dernier examen le", null=True, blank=True)

    class Meta:
        verbose_name = "résumé par e-mail"
        verbose_name_plural = "résumés par e-mail"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Résumé de {self.user}"
