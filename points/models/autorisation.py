import datetime as dt

from django.contrib.postgres.fields import ArrayField
from django.db import models

from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit


class Portee(models.TextChoices):
    DONNEES_CONTRACTUELLES = "donnees_contractuelles", "Données contractuelles"
    MESURES = "mesures", "Consommations, index et puissances maximales"
    COURBE = "courbe", "Courbe de charge"
    CHANGEMENT_FOURNISSEUR = "changement_fournisseur", "Changement de fournisseur"


class AutorisationQuerySet(models.QuerySet["Autorisation"]):
    def visible_to(self, user: User) -> "AutorisationQuerySet":
        if not user.can(Droit.LIRE_AUTORISATIONS):
            return self.none()
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self

    def valid_on(self, day: dt.date) -> "AutorisationQuerySet":
        return self.filter(
            signee_le__lte=day, expire_le__gte=day, revoquee_le=None, remplacee_le=None
        )


class Autorisation(models.Model):
    """A customer's signed consent. Never edited: only revoked or superseded."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    client_nom = models.CharField("client", max_length=200)
    portees = ArrayField(models.CharField(max_length=30, choices=Portee), verbose_name="portées")
    signee_le = models.DateField("signée le")
    expire_le = models.DateField("expire le", help_text="Dernier jour de validité.", db_index=True)
    titulaire_depuis = models.DateField()
    preuve_reference = models.CharField("référence de la preuve", max_length=200)
    creee_par = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name="enregistrée par"
    )
    creee_le = models.DateTimeField("enregistrée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)
    revoquee_le = models.DateTimeField("révoquée le", null=True, blank=True)
    remplacee_le = models.DateTimeField("remplacée le", null=True, blank=True)

    objects = AutorisationQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Autorisation n° {self.pk}"


class AutorisationPoint(models.Model):
    """A PRM or PCE that an authorisation names, whether or not the portal knows it yet."""

    autorisation = models.ForeignKey(Autorisation, models.CASCADE, related_name="points")
    identifiant = models.CharField("PRM ou PCE", max_length=14)

    class Meta:
        verbose_name = "point autorisé"
        verbose_name_plural = "points autorisés"
        constraints = [
            models.UniqueConstraint(
                fields=["identifiant", "autorisation"], name="autorisation_point_unique"
            )
        ]

    def __str__(self) -> str:
        return self.identifiant
