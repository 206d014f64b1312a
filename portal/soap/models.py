from django.db import models


class Cadence(models.Model):
    """The next free instant of one rate limit, shared by every process."""

    cle = models.CharField("clé", max_length=60, primary_key=True)
    prochain_creneau = models.DateTimeField("prochain créneau")

    def __str__(self) -> str:
        return self.cle


class Liaison(models.Model):
    """An operator's run of failures. No row means that its last call was answered."""

    operateur = models.CharField("opérateur", max_length=10, primary_key=True)
    echecs = models.PositiveIntegerField("échecs consécutifs", default=0)
    depuis = models.DateTimeField(auto_now_add=True)
    dernier_code = models.CharField(max_length=40, blank=True)
    dernier_point = models.CharField(max_length=14, blank=True)
    reprise_le = models.DateTimeField("reprise le", null=True)

    class Meta:
        verbose_name = "liaison en défaut"
        verbose_name_plural = "liaisons en défaut"

    def __str__(self) -> str:
        return self.operateur
