import datetime as dt

from django.db import models
from django.urls import reverse

from demandes.models import Demande
from points.models import Autorisation
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.jobs.models import Job

KEPT_FOR = dt.timedelta(days=14)


class Nature(models.TextChoices):
    POINTS = "points", "Points d’électricité"
    DEMANDES = "demandes", "Changements de fournisseur de gaz"


class Sort(models.TextChoices):
    """What became of a row."""

    A_CONTROLER = "a_controler", "À contrôler"
    PRETE = "prete", "Prête"
    REJETEE = "rejetee", "Rejetée"
    DEJA_LA = "deja_la", "Déjà présente"
    IMPORTEE = "importee", "Importée"


class LotQuerySet(models.QuerySet["Lot"]):
    def visible_to(self, user: User) -> "LotQuerySet":
        if not user.can(Droit.IMPORTER):
            return self.none()
        return self.filter(organisation=user.organisation_id)


class Lot(models.Model):
    """One uploaded table. Until `lance_le`, nothing of it exists outside this app."""

    nature = models.CharField(max_length=10, choices=Nature)
    nom = models.CharField("fichier", max_length=200)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name="déposé par")
    colonnes = models.JSONField(default=list)
    # The file's headings, the column that each is read as, and what fills the empty cells.
    titres = models.JSONField(default=list, db_default=[])
    cles = models.JSONField(default=list, db_default=[])
    communes = models.JSONField(default=dict, db_default={})
    avis = models.JSONField(default=list)
    collecter = models.BooleanField("collecter l’historique", default=False)
    total = models.PositiveIntegerField("lignes", default=0)
    job = models.ForeignKey(
        Job, models.SET_NULL, null=True, related_name="+", verbose_name="dernière tâche"
    )
    cree_le = models.DateTimeField("déposé le", auto_now_add=True)
    lance_le = models.DateTimeField("lancé le", null=True)

    objects = LotQuerySet.as_manager()

    class Meta:
        verbose_name = "import"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Import n° {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("imports:lot", args=[self.pk])

    @property
    def en_cours(self) -> bool:
        return self.job is not None and self.job.is_open

    @property
    def efface_le(self) -> dt.datetime:
        return self.cree_le + KEPT_FOR

    def decompte(self) -> dict[str, int]:
        counted = self.lignes.order_by().values_list("sort").annotate(models.Count("pk"))
        return dict.fromkeys(Sort.values, 0) | dict(counted)


class Morceau(models.Model):
    """A piece of a large workbook, kept until a worker has read it."""

    lot = models.ForeignKey(Lot, models.CASCADE, related_name="morceaux")
    octets = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Morceau n° {self.pk}"


class Ligne(models.Model):
    """A row. Its cells are emptied once what they say is recorded where it belongs."""

    lot = models.ForeignKey(Lot, models.CASCADE, related_name="lignes", db_index=False)
    numero = models.PositiveIntegerField("numéro")
    cellules = models.JSONField()
    # While the row can be corrected: its cells in the file's order, and those typed over them.
    brut = models.JSONField(null=True)
    corrections = models.JSONField(default=dict, db_default={})
    decalee = models.BooleanField("plus de cellules que d’en-têtes", db_default=False)
    erreurs = models.JSONField()
    avis = models.JSONField(default=list, db_default=[])
    sort = models.CharField(max_length=12, choices=Sort, db_default=Sort.A_CONTROLER)
    identifiant = models.CharField("PRM ou PCE", max_length=14, db_default="")
    # Digests: of the whole row, and of the authorisation that it shares with other rows.
    empreinte = models.CharField(max_length=32, db_default="")
    mandat = models.CharField(max_length=32, db_default="")
    essais = models.PositiveSmallIntegerField(db_default=0)
    autorisation = models.ForeignKey(Autorisation, models.SET_NULL, null=True, related_name="+")
    demande = models.ForeignKey(Demande, models.SET_NULL, null=True, related_name="+")
    # While a bulk check or sending is due: the request's version that the user agreed to.
    version_vue = models.PositiveIntegerField(null=True)

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(fields=["lot", "numero"], name="ligne_unique")]
        indexes = [
            models.Index(fields=["lot", "sort", "numero"], name="ligne_sort"),
            models.Index(fields=["lot", "identifiant"], name="ligne_identifiant"),
            models.Index(fields=["lot", "mandat"], name="ligne_mandat"),
        ]

    def __str__(self) -> str:
        return f"Ligne {self.numero}"

    def rejeter(self, *erreurs: str) -> None:
        self.sort, self.erreurs = Sort.REJETEE, [*self.erreurs, *erreurs]

    def clore(self, sort: Sort) -> None:
        self.sort, self.cellules = sort, {}
        if self.lot.lance_le:
            self.brut, self.corrections = None, {}
