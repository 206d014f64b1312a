from django.db import models

from portal.accounts.models import Organisation, User


class Quota(models.Model):
    """How many API requests an organisation has made in the current minute."""

    organisation = models.OneToOneField(
        Organisation, models.CASCADE, primary_key=True, related_name="+"
    )
    debut = models.DateTimeField("minute commencée le")
    requetes = models.PositiveIntegerField("requêtes")

    def __str__(self) -> str:
        return str(self.organisation)


class Idempotence(models.Model):
    """A POST that came with an `Idempotency-Key`. No `statut` means no answer was recorded."""

    user = models.ForeignKey(
        User, models.CASCADE, related_name="+", db_index=False, verbose_name="utilisateur"
    )
    cle = models.CharField("clé", max_length=255)
    empreinte = models.CharField(max_length=64)
    statut = models.PositiveSmallIntegerField(null=True)
    entetes = models.JSONField("en-têtes", default=dict)
    corps = models.BinaryField(default=b"")
    cree_le = models.DateTimeField("reçue le", auto_now_add=True, db_index=True)

    class Meta:
        verbose_name = "clé d’idempotence"
        verbose_name_plural = "clés d’idempotence"
        constraints = [models.UniqueConstraint(fields=["user", "cle"], name="idempotence_unique")]

    def __str__(self) -> str:
        return self.cle
