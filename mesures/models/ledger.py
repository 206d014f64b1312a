"""The stored ledger. `mesures.ledger.storage` writes it; `mesures.selectors.ledger` reads it."""

from django.db import models

from points.models import Point


class StoredLedger(models.Model):
    """All that figures need of one point, packed so that one row answers for any period.

    It is derived data: delete it, and the next read builds it again.
    """

    point = models.OneToOneField(Point, models.CASCADE, primary_key=True, related_name="+")
    format = models.SmallIntegerField(default=0)
    built_at = models.DateTimeField(null=True)
    # The point's `modifie_le` when its contract was last looked at.
    point_seen_at = models.DateTimeField(null=True)
    contract = models.BinaryField(default=b"")
    # One column for each scope: a reader's days are drawn from those that they may see.
    counted = models.BinaryField(default=b"")
    curves = models.BinaryField(default=b"")
    # The days already drawn from both, for a reader who may see all of both.
    days = models.BinaryField(default=b"")
    # That reader's usual figures, by direction.
    summaries = models.BinaryField(default=b"")
    details = models.BinaryField(default=b"")

    class Meta:
        verbose_name = "registre des consommations"
        verbose_name_plural = "registres des consommations"
        default_permissions = []

    def __str__(self) -> str:
        return f"Registre n° {self.pk}"


class LedgerChange(models.Model):
    """Days of a point that were written or deleted, and that its ledger has yet to take in.

    Triggers add these rows in the writer's own transaction. They only ever append, so writers
    wait neither for one another nor for a reader.
    """

    point = models.ForeignKey(Point, models.DO_NOTHING, related_name="+", db_constraint=False)
    debut = models.DateField()
    type = models.CharField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Modification n° {self.pk}"
