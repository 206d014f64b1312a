"""Access services: what Enedis holds, and which organisations need it.

Both name their point by its PRM, so that a service can still be stopped once the point is erased.
"""

from django.db import models
from django.db.models import Exists, OuterRef

from mesures.series import Sens
from mesures.types_service import ACCES, OPPOSITION, EtatService, TypeService
from points.models import Autorisation
from portal.accounts.models import Organisation, User

PUBLISHED_DAILY = models.Q(code=ACCES, etat=EtatService.ACTIF.value, publications__brute="P1D")


class ServiceAccesQuerySet(models.QuerySet["ServiceAcces"]):
    def running(self) -> "ServiceAccesQuerySet":
        return self.filter(code=ACCES).exclude(etat=EtatService.TERMINE)

    def objections(self) -> "ServiceAccesQuerySet":
        return self.filter(code=OPPOSITION).exclude(etat=EtatService.TERMINE)

    def to_stop(self) -> "ServiceAccesQuerySet":
        """Those that the portal answers for, and that no organisation needs any more."""
        served = Besoin.objects.open().filter(
            prm=OuterRef("prm"), sens=OuterRef("sens"), type=OuterRef("type"), service__isnull=False
        )
        return self.running().filter(~Exists(served), responsable__isnull=False)


class ServiceAcces(models.Model):
    """A service of our SGE contract, or a customer's objection, as Enedis last reported it."""

    prm = models.CharField("PRM", max_length=14)
    id_enedis = models.CharField("identifiant Enedis")
    code = models.CharField(default=ACCES, help_text="ACCES, ou OPPENR pour une opposition.")
    sens = models.CharField(max_length=10, choices=Sens, default=Sens.SOUTIRAGE)
    type = models.CharField(choices=TypeService, blank=True)
    etat = models.CharField("état", choices=EtatService)
    debut = models.DateField("début", null=True, blank=True)
    fin = models.DateField(null=True, blank=True)
    motif_fin = models.CharField("motif de la fin", blank=True)
    publications = models.JSONField(default=dict, blank=True)
    affaire = models.CharField(blank=True)
    responsable = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="Qui l’a commandé ou repris. Sans responsable, le portail ne l’arrête jamais.",
    )
    a_verifier_le = models.DateTimeField("à vérifier le", null=True, blank=True, db_index=True)
    arret_a_retenter_le = models.DateTimeField("arrêt à retenter le", null=True, blank=True)
    refus_arret = models.TextField("refus de l’arrêt", blank=True)
    vu_le = models.DateTimeField("vu chez Enedis le")

    objects = ServiceAccesQuerySet.as_manager()

    class Meta:
        verbose_name = "service d’accès"
        verbose_name_plural = "services d’accès"
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(fields=["prm", "id_enedis"], name="service_acces_unique")
        ]
        indexes = [
            models.Index(fields=["type", "debut"], condition=PUBLISHED_DAILY, name="service_publie")
        ]

    def __str__(self) -> str:
        return f"Service d’accès n° {self.id_enedis}"

    @property
    def termine(self) -> bool:
        return self.etat == EtatService.TERMINE


class BesoinQuerySet(models.QuerySet["Besoin"]):
    def open(self) -> "BesoinQuerySet":
        return self.filter(clos_le=None)


class Besoin(models.Model):
    """An organisation needs a service, under one authorisation.

    Enedis allows our contract one service a point, direction and type, so organisations share it.
    """

    prm = models.CharField("PRM", max_length=14, db_index=True)
    sens = models.CharField(max_length=10, choices=Sens, default=Sens.SOUTIRAGE)
    type = models.CharField(max_length=8, choices=TypeService)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name="demandé par")
    autorisation = models.ForeignKey(Autorisation, models.SET_NULL, null=True, related_name="+")
    fin_choisie = models.DateField(
        null=True, blank=True, help_text="Vide : aussi longtemps que l’autorisation."
    )
    publications = models.JSONField(default=dict, blank=True)
    service = models.ForeignKey(
        ServiceAcces, models.SET_NULL, null=True, blank=True, related_name="besoins"
    )
    # Committed before an order leaves, and cleared once its fate is known.
    en_doute_depuis = models.DateTimeField("commande sans réponse depuis", null=True, blank=True)
    collecte_le = models.DateTimeField("première collecte le", null=True, blank=True)
    cree_le = models.DateTimeField("créé le", auto_now_add=True)
    clos_le = models.DateTimeField(null=True, blank=True)
    motif = models.TextField("motif de la clôture", blank=True)
    fin_annoncee = models.BooleanField("fin annoncée", default=False)

    objects = BesoinQuerySet.as_manager()

    class Meta:
        verbose_name = "besoin de service"
        verbose_name_plural = "besoins de service"
        default_permissions = ["view"]
        constraints = [
            models.UniqueConstraint(
                fields=["prm", "sens", "type", "organisation"],
                condition=models.Q(clos_le=None),
                name="besoin_ouvert_unique",
            )
        ]

    def __str__(self) -> str:
        return f"Besoin de service n° {self.pk}"
