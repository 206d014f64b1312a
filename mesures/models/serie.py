"""Stored measures. Write them with `mesures.services.store`; read them through `mesures.access`."""

import datetime as dt
from collections.abc import Iterator

import msgspec
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Cast

from mesures import qualite
from mesures.periode import DAY, Periode, next_month
from mesures.samples import Run
from mesures.series import Grandeur, Grille, Pas, Sens, SerieKey, TypeMesure
from points.models import Point
from portal import moved


class SerieFields(models.Model):
    type = models.CharField(max_length=8, choices=TypeMesure)
    grandeur = models.CharField(max_length=8, choices=Grandeur)
    sens = models.CharField(max_length=10, choices=Sens, default=Sens.SOUTIRAGE)
    corrigees = models.BooleanField("corrigées", default=False)
    pas = models.CharField(max_length=3, choices=Pas, blank=True)

    class Meta:
        abstract = True

    @property
    def key(self) -> SerieKey:
        return SerieKey(self.type, self.grandeur, self.sens, self.corrigees, self.pas)


class Serie(SerieFields):
    # Four bytes, because every row of measures and every index entry repeats it.
    id = models.AutoField(primary_key=True)
    point = models.ForeignKey(Point, models.CASCADE, related_name="series", db_index=False)
    unite = models.CharField("unité", max_length=10)

    class Meta:
        verbose_name = "série"
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(
                fields=["point", "type", "grandeur", "sens", "corrigees", "pas"],
                name="serie_unique",
            )
        ]

    def __str__(self) -> str:
        return str(self.key)


class Troncon(models.Model):
    """A run of equal steps within one Paris day of a curve.

    A day of 48 samples must fit in 384 bytes with its index entry. So columns go from widest
    to narrowest, against padding, and none is null unless the whole run is.
    """

    pk = models.CompositePrimaryKey("serie", "debut")
    debut = models.DateTimeField("début")
    # Sum of value × minutes, so watt-minutes for active power. Divide by 60 last: it is exact.
    integrale = models.BigIntegerField("intégrale", null=True)
    jour = models.DateField()
    pointe = models.IntegerField(null=True)
    creux = models.IntegerField(null=True)
    pas_minutes = models.SmallIntegerField("pas (minutes)")
    minutes_connues = models.SmallIntegerField()
    valeurs = ArrayField(models.IntegerField(null=True))
    qualites = models.TextField("codes de qualité")
    rangs_qualite = models.BinaryField("code de chaque valeur")
    serie = models.ForeignKey(Serie, models.CASCADE, related_name="troncons", db_index=False)

    class Meta:
        verbose_name = "tronçon de courbe"
        verbose_name_plural = "tronçons de courbe"
        default_permissions = []

    def __str__(self) -> str:
        return f"Tronçon du {self.jour:%d/%m/%Y}"

    @property
    def run(self) -> Run:
        qualites = qualite.unpack(self.qualites, self.rangs_qualite, len(self.valeurs))
        return Run(self.debut.astimezone(dt.UTC), self.pas_minutes, self.valeurs, qualites)


def read_runs(troncons: models.QuerySet[Troncon], batch: int | None = None) -> Iterator[Run]:
    """Without their quality codes, which no calculation uses. A cursor fetches each `batch`."""
    rows = troncons.values_list("debut", "pas_minutes", Cast("valeurs", models.TextField()))
    for debut, pas, array in rows.iterator(batch) if batch else rows:
        # Several times quicker than psycopg, which reads an array an element at a time.
        yield Run(debut, pas, msgspec.json.decode(f"[{array[1:-1].replace('NULL', 'null')}]"), [])


class Valeur(models.Model):
    """A day's energy, or the peak of a day or of the month that starts on `jour`."""

    # Its index also carries the other columns: nightly collection puts each day on its own page.
    pk = models.CompositePrimaryKey("serie", "jour")
    valeur = models.BigIntegerField(null=True)
    instant = models.DateTimeField("atteinte le", null=True)
    jour = models.DateField()
    serie = models.ForeignKey(Serie, models.CASCADE, related_name="valeurs", db_index=False)

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Valeur du {self.jour:%d/%m/%Y}"

    def periode(self, key: SerieKey) -> Periode:
        return Periode(self.jour, next_month(self.jour) if key.mensuelle else self.jour + DAY)


class Cadran(models.Model):
    id = models.AutoField(primary_key=True)
    serie = models.ForeignKey(Serie, models.CASCADE, related_name="cadrans", db_index=False)
    grille = models.CharField(max_length=12, choices=Grille)
    calendrier = models.TextField(blank=True)
    classe = models.TextField("classe temporelle", blank=True)
    code = models.TextField(blank=True)
    libelle_calendrier = models.TextField("libellé du calendrier", blank=True)
    libelle_classe = models.TextField("libellé de la classe", blank=True)

    class Meta:
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(
                fields=["serie", "grille", "calendrier", "classe", "code"], name="cadran_unique"
            )
        ]

    def __str__(self) -> str:
        return self.libelle_classe or self.classe or self.get_grille_display()


class Releve(models.Model):
    """What a dial showed at an instant. One instant may be read in several contexts."""

    pk = models.CompositePrimaryKey("cadran", "instant", "contexte", "type_releve", "motif")
    instant = models.DateTimeField()
    valeur = models.BigIntegerField()
    cadran = models.ForeignKey(Cadran, models.CASCADE, related_name="releves", db_index=False)
    iv = models.SmallIntegerField("vraisemblance", null=True)
    contexte = models.TextField(blank=True)
    type_releve = models.TextField("type de relevé", blank=True)
    motif = models.TextField(blank=True)
    etape = models.TextField("étape", blank=True)

    class Meta:
        verbose_name = "relevé d’index"
        verbose_name_plural = "relevés d’index"
        default_permissions = []

    def __str__(self) -> str:
        return f"Relevé du {self.instant:%d/%m/%Y}"


moved.keep_old_names(__name__)
