from django.db import models

from points.models import AutorisationPoint


class Effacement(models.Model):
    """This authorisation no longer holds any data on this point. It stays only as a proof."""

    couvert = models.OneToOneField(
        AutorisationPoint, models.CASCADE, primary_key=True, related_name="effacement"
    )
    fait_le = models.DateTimeField("fait le", auto_now_add=True)

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Effacement n° {self.pk}"
