"""GRDF's tables that change over time, so that an admin keeps them."""

import datetime as dt
from typing import Any

from django.db import connections, models
from django.db.models import F, Q

from demandes.codes import Accord, Tarif
from portal.ui.french import format_clock


class Bareme(models.Model):
    """A tariff's line of Annex B."""

    tarif = models.CharField(max_length=2, choices=Tarif, unique=True)
    car_min_mwh = models.PositiveIntegerField("CAR minimale (MWh)")
    car_alerte_mwh = models.PositiveIntegerField(
        "CAR d’avertissement (MWh)", help_text="Au-delà, le portail avertit. 0 : jamais."
    )
    car_max_mwh = models.PositiveIntegerField("CAR maximale (MWh)", help_text="0 : sans limite.")
    frequence_6m = models.CharField("relève 6M", max_length=6, choices=Accord)
    frequence_1m = models.CharField("relève 1M", max_length=6, choices=Accord)
    frequence_mm = models.CharField("relève MM", max_length=6, choices=Accord)
    frequence_jj = models.CharField("relève JJ ou JM", max_length=6, choices=Accord)

    class Meta:
        verbose_name = "barème d’un tarif"
        verbose_name_plural = "barèmes des tarifs (annexe B)"
        ordering = ["tarif"]
        constraints = [
            models.CheckConstraint(
                condition=Q(car_max_mwh=0) | Q(car_max_mwh__gte=F("car_min_mwh")),
                name="bareme_bornes_ordonnees",
                violation_error_message="La CAR maximale est inférieure à la CAR minimale.",
            )
        ]

    def __str__(self) -> str:
        return self.tarif


class Plage(models.Model):
    """A time slot, under the code that GRDF gives it."""

    code = models.CharField(max_length=20, unique=True)
    libelle = models.CharField("libellé", max_length=60)
    debut = models.TimeField("début")
    fin = models.TimeField()
    active = models.BooleanField("proposée", default=True)

    class Meta:
        verbose_name = "plage horaire"
        verbose_name_plural = "plages horaires"
        ordering = ["debut", "fin"]

    def __str__(self) -> str:
        return f"{self.libelle} ({self.horaire})"

    @property
    def horaire(self) -> str:
        return f"{heure(self.debut)} – {heure(self.fin)}"


def heure(time: dt.time) -> str:
    return format_clock(time.hour, time.minute)


_OK, _TOLERE, _KO = Accord.OK, Accord.TOLERE, Accord.KO
# In the order of Bareme's fields.
_ANNEXE_B: list[Any] = [
    ("T1", 0, 6, 1_000, _OK, _OK, _TOLERE, _KO),
    ("T2", 6, 300, 10_000, _OK, _OK, _TOLERE, _KO),
    ("T3", 300, 5_000, 200_000, _OK, _OK, _OK, _TOLERE),
    ("T4", 5_000, 0, 600_000, _KO, _KO, _KO, _OK),
    ("TP", 5_000, 0, 0, _KO, _KO, _KO, _OK),
]
# GRDF does not publish its slot codes: these are the sandbox's.
_PLAGES = [
    ("DM", "Début de matinée", 8, 10),
    ("FM", "Fin de matinée", 10, 12),
    ("MA", "Matinée", 8, 12),
    ("DA", "Début d’après-midi", 13, 15),
    ("FA", "Fin d’après-midi", 15, 17),
    ("AM", "Après-midi", 13, 17),
]


def seed(using: str, **_: Any) -> None:
    """Fills what is missing, and leaves an admin's changes alone."""
    if Plage._meta.db_table not in connections[using].introspection.table_names():
        return
    Bareme.objects.bulk_create((Bareme(None, *line) for line in _ANNEXE_B), ignore_conflicts=True)
    if not Plage.objects.exists():
        Plage.objects.bulk_create(
            Plage(code=code, libelle=libelle, debut=dt.time(debut), fin=dt.time(fin))
            for code, libelle, debut, fin in _PLAGES
        )
