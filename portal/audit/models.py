from django.conf import settings
from django.db import models
from django.db.models.functions import Now

from portal.audit import actions, triggers
from portal.audit.context import Canal


class Evenement(models.Model):
    """One line of the journal. Identifiers and codes only: it can never be erased."""

    horodatage = models.DateTimeField(db_default=Now())
    action = models.CharField(max_length=60)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name="utilisateur",
        db_index=False,
    )
    organisation = models.ForeignKey(
        "accounts.Organisation", models.PROTECT, null=True, related_name="+", db_index=False
    )
    canal = models.CharField(max_length=10, choices=Canal)
    request_id = models.CharField("requête", max_length=64)
    point = models.CharField("PRM ou PCE", max_length=14, blank=True)
    # No foreign key: the journal outlives what retention erases.
    autorisation_id = models.BigIntegerField("autorisation", null=True)
    portee = models.CharField("portée", max_length=30, blank=True)
    objet = models.CharField(max_length=80, blank=True)
    details = models.JSONField("détails", default=dict)

    class Meta:
        verbose_name = "entrée du journal"
        verbose_name_plural = "entrées du journal"
        default_permissions = ["view"]
        # Lists run in time order, so each filter with a period is one index range.
        indexes = [
            models.Index(fields=["horodatage", "id"], name="journal_periode"),
            models.Index(fields=["user", "horodatage"], name="journal_user"),
            models.Index(fields=["organisation", "horodatage"], name="journal_organisation"),
            models.Index(fields=["action", "horodatage"], name="journal_action"),
            models.Index(
                fields=["autorisation_id", "horodatage"],
                name="journal_autorisation",
                condition=models.Q(autorisation_id__isnull=False),
            ),
            models.Index(fields=["request_id"], name="journal_requete"),
            models.Index(fields=["point", "horodatage"], name="journal_point"),
            models.Index(fields=["objet"], name="journal_objet", condition=~models.Q(objet="")),
        ]
        triggers = [triggers.append_only(), triggers.queue_for_sealing()]

    def __str__(self) -> str:
        return f"{self.libelle} (n° {self.pk})"

    @property
    def libelle(self) -> str:
        return actions.label(self.action)


class Empreinte(models.Model):
    """An entry's fingerprint, taken by the database as it is written, waiting to be sealed."""

    evenement_id = models.BigIntegerField(primary_key=True)
    valeur = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Empreinte de l’entrée n° {self.pk}"


class Partie(models.TextChoices):
    """What a link of the chain seals. A call has all three."""

    ENTREE = "entree", "Entrée"
    REQUETE = "requete", "Requête de l’appel"
    ISSUE = "issue", "Issue de l’appel"


class EmpreinteEchange(models.Model):
    """The fingerprint of a call's request or outcome, waiting to be sealed."""

    evenement_id = models.BigIntegerField(db_index=True)
    partie = models.CharField(max_length=7, choices=Partie)
    valeur = models.BinaryField()

    class Meta:
        default_permissions = []

    def __str__(self) -> str:
        return f"Empreinte de l’échange n° {self.evenement_id}"


class Sceau(models.Model):
    """One link of the hash chain. Ranks have no gaps, whatever the entries' ids."""

    rang = models.BigIntegerField(primary_key=True)
    # No foreign key: the seal must still name an entry that someone has removed.
    evenement_id = models.BigIntegerField("entrée", db_index=True)
    partie = models.CharField(
        max_length=7, choices=Partie, default=Partie.ENTREE, db_default=Partie.ENTREE.value
    )
    maillon = models.BinaryField()

    class Meta:
        verbose_name_plural = "sceaux"
        default_permissions = ["view"]
        triggers = [triggers.append_only()]

    def __str__(self) -> str:
        return f"Sceau n° {self.rang}"


class Echange(models.Model):
    """How a journalled SOAP call went, with its bodies. Retention erases the bodies."""

    class Issue(models.TextChoices):
        SANS_REPONSE = "sans_reponse", "Sans réponse"
        SUCCES = "succes", "Succès"
        ERREUR = "erreur", "Erreur"

    evenement = models.OneToOneField(
        Evenement, models.PROTECT, primary_key=True, related_name="echange"
    )
    operateur = models.CharField("opérateur", max_length=10)
    operation = models.CharField("opération", max_length=60)
    issue = models.CharField(max_length=12, choices=Issue, default=Issue.SANS_REPONSE)
    statut_http = models.PositiveSmallIntegerField("statut HTTP", null=True)
    code = models.CharField(max_length=40, blank=True)
    duree_ms = models.PositiveIntegerField("durée (ms)", null=True)
    requete = models.TextField("requête")
    reponse = models.TextField("réponse", blank=True)
    reponse_octets = models.PositiveIntegerField("taille de la réponse", null=True)
    reponse_sha256 = models.CharField("empreinte de la réponse", max_length=64, blank=True)
    # The database sets these two from the bodies as stored. They outlive the bodies.
    requete_sha256 = models.CharField("empreinte de la requête", max_length=64, blank=True)
    reponse_gardee_sha256 = models.CharField(
        "empreinte de la réponse gardée", max_length=64, blank=True
    )

    class Meta:
        verbose_name = "échange SOAP"
        verbose_name_plural = "échanges SOAP"
        default_permissions = ["view"]
        indexes = [
            models.Index(
                fields=["evenement"], name="echange_reponse", condition=~models.Q(reponse="")
            ),
            models.Index(
                fields=["issue", "evenement"],
                name="echange_echec",
                condition=~models.Q(issue="succes"),
            ),
        ]
        triggers = [triggers.consent_is_backed(), triggers.queue_exchange_for_sealing()]

    def __str__(self) -> str:
        return f"{self.operateur} {self.operation} (n° {self.pk})"
