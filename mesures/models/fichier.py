"""Files published by Enedis: each one's report, and what is held of it on its way in."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse

from mesures.models.commande import Affaire
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.jobs.models import Etat, Job


class OrigineFichier(models.TextChoices):
    ENVOI = "envoi", "Page ou API"
    TERMINAL = "terminal", "Ligne de commande"
    DOSSIER = "dossier", "Dossier surveillé"


class MotifEcart(models.TextChoices):
    SANS_AUTORISATION = "sans_autorisation", "Sans autorisation"
    HORS_SEJOUR = "hors_sejour", "Avant l’emménagement"
    SEGMENT_INCONNU = "segment_inconnu", "Point à actualiser"
    VALEURS_DOUTEUSES = "valeurs_douteuses", "Valeurs douteuses"
    INVALIDE = "invalide", "Illisible"


class Publie(models.Model):
    """What a document says of itself."""

    flux = models.CharField(max_length=4, blank=True)
    mode = models.CharField(max_length=1, blank=True)
    demande = models.CharField("demande Enedis", max_length=40, blank=True)
    publie_le = models.DateTimeField("publié le", null=True, blank=True)

    class Meta:
        abstract = True


class FichierQuerySet(models.QuerySet["Fichier"]):
    def visible_to(self, user: User) -> "FichierQuerySet":
        """A file mixes the points of every organisation: no partner can have this right."""
        return self if user.can(Droit.CHARGER_FICHIERS) else self.none()


class Fichier(Publie):
    """One file received. Its job holds its state; its écarts name what was not stored."""

    ETATS = {
        "en_attente": "En attente",
        "en_cours": "En cours",
        "terminee": "Chargé",
        "partielle": "Partiel",
        "echouee": "Refusé",
        "annulee": "Arrêté",
    }
    CONTENUS = {
        "R63": "Courbes de charge",
        "R64": "Index",
        "R65": "Énergies quotidiennes",
        "R66": "Puissances maximales",
        "R67": "Consommations facturées",
    }

    job = models.OneToOneField(Job, models.CASCADE, related_name="fichier", verbose_name="tâche")
    nom = models.CharField(max_length=200)
    source = models.CharField(max_length=10, choices=OrigineFichier)
    taille = models.BigIntegerField("taille (octets)", default=0)
    sha256 = models.CharField("empreinte SHA-256", max_length=64, blank=True, db_index=True)
    # Name, size and date in the watched folder, so that a file left there is not taken twice.
    signature = models.CharField(max_length=64, blank=True, db_index=True)
    prm_indique = models.CharField("PRM indiqué", max_length=14, blank=True)
    recu_le = models.DateTimeField("reçu le", auto_now_add=True)
    ouvert_le = models.DateTimeField("ouvert le", null=True, blank=True)
    affaire = models.ForeignKey(Affaire, models.SET_NULL, "fichiers", null=True, blank=True)
    avis = ArrayField(models.TextField(), default=list, blank=True)
    # A file that was not understood is kept for a while, with what erasure finds it by.
    garde = models.BooleanField("gardé tel quel", default=False)
    prms_cites = ArrayField(models.CharField(max_length=14), default=list, blank=True)

    points = models.PositiveIntegerField(default=0)
    points_lus = models.PositiveIntegerField(default=0)
    points_charges = models.PositiveIntegerField("points chargés", default=0)
    points_ecartes = models.PositiveIntegerField("points avec un écart", default=0)
    valeurs = models.BigIntegerField("valeurs chargées", default=0)
    valeurs_ecartees = models.BigIntegerField("valeurs écartées", default=0)

    objects = FichierQuerySet.as_manager()

    class Meta:
        verbose_name = "fichier d’Enedis"
        verbose_name_plural = "fichiers d’Enedis"
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["flux", "recu_le"], name="fichier_flux"),
            models.Index(fields=["id"], condition=models.Q(garde=True), name="fichier_garde"),
        ]

    def __str__(self) -> str:
        return f"Fichier n° {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("mesures:fichier", args=[self.pk])

    @property
    def contenu(self) -> str:
        if self.flux:
            return f"{self.CONTENUS[self.flux[:3]]} ({self.flux})"
        return "Compte rendu d’Enedis" if self.est_compte_rendu else ""

    @property
    def etat(self) -> str:
        """Its job's, in the masculine."""
        return "Reçu" if self.est_compte_rendu else self.ETATS[self.job.etat]

    @property
    def tone(self) -> str:
        tones = {"terminee": "success", "partielle": "warning", "echouee": "danger"}
        return "info" if self.job.is_open else tones.get(self.job.etat, "neutral")

    def rapport(self) -> models.QuerySet["Ecart"]:
        """Its écarts, without their copies but with `rechargeable`."""
        kept = models.Q(contenu__isnull=False)
        return self.ecarts.defer("contenu").annotate(rechargeable=kept).order_by("pk")

    @property
    def rechargeable(self) -> bool:
        kept = self.ecarts.filter(contenu__isnull=False)
        return not self.job.is_open and (self.garde or kept.exists())

    @property
    def est_compte_rendu(self) -> bool:
        """Enedis's final report on an order: it names the order, and is no flux of measures."""
        return bool(self.affaire_id) and not self.flux and self.job.etat == Etat.TERMINEE


class Morceau(models.Model):
    """A piece of the file as it came, compressed. In the database, for workers on any machine."""

    fichier = models.ForeignKey(Fichier, models.CASCADE, related_name="morceaux")
    contenu = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Morceau n° {self.pk}"


class Tranche(Publie):
    """Whole points of an opened file, compressed. The transaction that loads it deletes it."""

    fichier = models.ForeignKey(Fichier, models.CASCADE, related_name="tranches")
    contenu = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Tranche n° {self.pk}"


class Ecart(Publie):
    """A point of a file that was not stored in full, with a copy if it may be later."""

    fichier = models.ForeignKey(Fichier, models.CASCADE, related_name="ecarts", db_index=False)
    prm = models.CharField("PRM", max_length=30, db_index=True)
    motif = models.CharField(max_length=20, choices=MotifEcart)
    message = models.TextField(blank=True)
    valeurs = models.PositiveIntegerField("valeurs écartées")
    valeurs_chargees = models.PositiveIntegerField("valeurs chargées", default=0)
    contenu = models.BinaryField(null=True)

    class Meta:
        verbose_name = "écart"
        default_permissions = []
        indexes = [models.Index(fields=["fichier", "id"], name="ecart_fichier")]

    def __str__(self) -> str:
        return f"Écart n° {self.pk}"


class Apport(models.Model):
    """A publication gave these series values over this span: an older one must not replace them.

    One row serves all the series of a part, where a column would add to every row of measures.
    """

    type = models.CharField(max_length=12)
    publie_le = models.DateTimeField("publié le", db_index=True)
    debut = models.DateTimeField("début")
    fin = models.DateTimeField()
    # For billed periods, which belong to no series, the points' ids.
    series = ArrayField(models.BigIntegerField())

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Apport n° {self.pk}"
