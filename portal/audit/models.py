import pgtrigger
from django.conf import settings
from django.db import models
from django.db.models.functions import Now

from portal.audit.context import Canal


def append_only() -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="append_only",
        when=pgtrigger.Before,
        level=pgtrigger.Statement,
        operation=pgtrigger.Update | pgtrigger.Delete | pgtrigger.Truncate,
        func="RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only';",
    )


class Evenement(models.Model):
    """One line of the journal. Identifiers and codes only: it can never be erased."""

    horodatage = models.DateTimeField(db_default=Now(), db_index=True)
    action = models.CharField(max_length=60)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name="utilisateur",
    )
    organisation = models.ForeignKey(
        "accounts.Organisation", models.PROTECT, null=True, related_name="+"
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
        verbose_name_plural = "journal"
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["point", "id"], name="journal_point"),
            models.Index(fields=["objet"], name="journal_objet", condition=~models.Q(objet="")),
        ]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"{self.action} (n° {self.pk})"


class Echange(models.Model):
    """How a journalled SOAP call went, with its bodies. Retention may erase it."""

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

    class Meta:
        verbose_name = "échange SOAP"
        verbose_name_plural = "échanges SOAP"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.operateur} {self.operation} (n° {self.pk})"
