import base64
import secrets
import uuid

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from portal.accounts.models import Organisation, User
from portal.encryption import Secret, SecretField
from portal.webhooks.destination import validate_url


class Event(models.TextChoices):
    COLLECTE_TERMINEE = "collecte.terminee", "Une collecte a pris fin"
    DEMANDE_TRANSITION = "demande.transition", "Une demande a changé d’état"
    DEMANDE_FACTURATION = "demande.facturation", "Une prise d’effet est constatée ou corrigée"
    POINT_MODIFIE = "point.modifie", "Les données d’un point ont changé"
    AUTORISATION_EXPIRE_BIENTOT = "autorisation.expire_bientot", "Une autorisation expire bientôt"
    AUTORISATION_VALIDEE = "autorisation.validee", "Une autorisation a été validée"
    AUTORISATION_REFUSEE = "autorisation.refusee", "Une autorisation a été refusée"
    COMMANDE_SERVICES_TERMINEE = "services.commande_terminee", "Une commande de services a pris fin"
    SERVICE_TERMINE = "service.termine", "Un service d’accès a pris fin"
    ESSAI = "webhook.essai", "Un administrateur a demandé un essai"


def new_secret() -> Secret:
    return Secret.seal("whsec_" + base64.b64encode(secrets.token_bytes(32)).decode())


class Abonnement(models.Model):
    """Where one organisation wants to hear of its events."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="+")
    url = models.CharField("URL", max_length=500, validators=[validate_url])
    evenements = ArrayField(
        models.CharField(max_length=40, choices=Event),
        default=list,
        blank=True,
        verbose_name="événements",
        help_text="Sans choix, tous les événements sont envoyés.",
    )
    secret = SecretField(default=new_secret, editable=False)
    ancien_secret = SecretField(null=True, editable=False)
    ancien_secret_expire_le = models.DateTimeField(null=True, editable=False)
    actif = models.BooleanField(default=True)
    en_pause_jusqu_a = models.DateTimeField(default=timezone.now, editable=False)
    cree_le = models.DateTimeField("créé le", auto_now_add=True)

    def __str__(self) -> str:
        return f"Abonnement n° {self.pk} de {self.organisation}"

    @property
    def en_rotation(self) -> bool:
        """Whether the former secret still signs, beside the new one."""
        end = self.ancien_secret_expire_le
        return end is not None and end > timezone.now()


class LivraisonQuerySet(models.QuerySet["Livraison"]):
    def visible_to(self, user: User) -> "LivraisonQuerySet":
        return self.filter(abonnement__organisation=user.organisation_id)


class Livraison(models.Model):
    """One event owed to one subscription."""

    class Etat(models.TextChoices):
        EN_ATTENTE = "en_attente", "En attente"
        LIVREE = "livree", "Livrée"
        ECHOUEE = "echouee", "Échouée"

    abonnement = models.ForeignKey(Abonnement, models.CASCADE, related_name="livraisons")
    webhook_id = models.UUIDField("webhook-id", default=uuid.uuid4, editable=False)
    type = models.CharField(max_length=40, choices=Event)
    data = models.JSONField("données")
    etat = models.CharField("état", max_length=10, choices=Etat, default=Etat.EN_ATTENTE)
    echecs = models.PositiveSmallIntegerField("échecs", default=0)
    prochain_essai = models.DateTimeField(default=timezone.now, null=True)
    cree_le = models.DateTimeField("créée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)

    objects = LivraisonQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(
                fields=["prochain_essai"],
                condition=models.Q(etat="en_attente"),
                name="livraison_due",
            )
        ]

    def __str__(self) -> str:
        return f"{self.type} ({self.webhook_id})"


class Essai(models.Model):
    livraison = models.ForeignKey(Livraison, models.CASCADE, related_name="essais")
    tente_le = models.DateTimeField("tenté le", auto_now_add=True)
    statut_http = models.PositiveSmallIntegerField("statut HTTP", null=True)
    erreur = models.CharField(max_length=200, blank=True)
    duree_ms = models.PositiveIntegerField("durée (ms)")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.erreur or f"HTTP {self.statut_http}"
