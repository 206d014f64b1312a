from django.db import models


class Commune(models.Model):
    """A commune under one postcode and one name, from La Poste's public file."""

    code_insee = models.CharField("code INSEE", max_length=5)
    code_postal = models.CharField(max_length=5)
    nom = models.CharField(max_length=80)
    cle = models.CharField(
        "trouvée par", max_length=80, db_index=True, help_text="Son nom, ou celui d’un village."
    )

    class Meta:
        default_permissions = ["view", "add"]
        constraints = [
            models.UniqueConstraint(
                fields=["code_postal", "code_insee", "cle"], name="commune_unique"
            )
        ]

    def __str__(self) -> str:
        return f"{self.code_postal} {self.nom}"
