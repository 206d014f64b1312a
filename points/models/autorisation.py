import datetime as dt
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models.functions import Cast, Least
from django.http import Http404
from django.urls import reverse

from points.codes import (
    PORTEES_ELECTRICITE,
    PREUVES_ATTENDUES,
    Mode,
    Portee,
    Statut,
    TypeClient,
    Validation,
)
from points.models import triggers
from points.models.client import Client
from points.regles.titulaire import DEPUIS_TOUJOURS
from portal import identifiers, moved, paris, words
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer

EXPIRY_NOTICE = dt.timedelta(days=30)


def validity(day: dt.date) -> models.Q:
    """Valid that day: a condition on authorisations, and on the access rule's rows."""
    return models.Q(en_vigueur=True, signee_le__lte=day, dernier_jour__gte=day)


def _paris_day(column: str) -> Cast:
    local = models.Func(
        models.Value(paris.PARIS.key),
        models.F(column),
        function="timezone",
        output_field=models.DateTimeField(),
    )
    return Cast(local, models.DateField())


class AutorisationQuerySet(models.QuerySet["Autorisation"]):
    def visible_to(self, user: User | Viewer) -> "AutorisationQuerySet":
        if not user.can(Droit.LIRE_AUTORISATIONS):
            return self.none()
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self

    def get_for(self, user: User, pk: int) -> "Autorisation":
        """The authorisation with this id. A partner gets a 404 for another organisation's."""
        ours = self.filter(organisation=user.organisation_id) if user.est_partenaire else self
        if found := ours.filter(pk=pk).first():
            return found
        raise Http404("Cette autorisation n’existe pas.")

    def locked_for(self, user: User, pk: int) -> "Autorisation":
        return self.select_for_update(no_key=True).get_for(user, pk)

    def matching(self, typed: str) -> "AutorisationQuerySet":
        """By a point that it names, or by the words of its customer, SIRET and reference."""
        compact = identifiers.compact(typed)
        if not identifiers.PCE.fullmatch(compact):
            return self.filter(mots=words.query(typed))
        naming = AutorisationPoint.objects.filter(identifiant=compact).values("autorisation")
        by_words = Autorisation.objects.filter(mots=words.query(compact)).values("pk")
        return self.filter(pk__in=[row["autorisation"] for row in naming.union(by_words)])

    def valid_on(self, day: dt.date) -> "AutorisationQuerySet":
        return self.filter(validity(day))

    def pending(self) -> "AutorisationQuerySet":
        return self.filter(validation=Validation.EN_ATTENTE, revoquee_le=None)

    def expiring(self, day: dt.date) -> "AutorisationQuerySet":
        return self.valid_on(day).filter(expire_le__range=(day, day + EXPIRY_NOTICE))

    def with_statut(self, statut: str, day: dt.date) -> "AutorisationQuerySet":
        match statut:
            case Statut.EN_ATTENTE:
                return self.pending()
            case Statut.REFUSEE:
                return self.filter(revoquee_le__isnull=False, validation=Validation.REFUSEE)
            case Statut.REVOQUEE:
                return self.filter(revoquee_le__isnull=False).exclude(validation=Validation.REFUSEE)
            case Statut.REMPLACEE:
                return self.filter(revoquee_le=None).exclude(remplacee_le=None)
            case Statut.EXPIREE:
                return self.filter(en_vigueur=True, expire_le__lt=day)
        return self.valid_on(day)


class Autorisation(models.Model):
    """A customer's consent. Never edited: only revoked or superseded."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    client = models.ForeignKey(
        Client, models.PROTECT, related_name="autorisations", verbose_name="fiche client"
    )
    # The customer as they were named that day, whatever their record says since.
    client_type = models.CharField(
        "type de client", max_length=10, choices=TypeClient, default=TypeClient.PERSONNE
    )
    client_nom = models.CharField("client", max_length=200)
    client_siret = models.CharField("SIRET", max_length=14, blank=True)
    signataire = models.CharField(max_length=200, blank=True)
    mots = words.words_of("client_nom", "client_siret", "preuve_reference")
    # Fixed at creation: the database refuses any point beyond it.
    nombre_points = models.PositiveIntegerField("nombre de points")
    portees = ArrayField(models.CharField(max_length=30, choices=Portee), verbose_name="portées")
    signee_le = models.DateField("signée le")
    expire_le = models.DateField("expire le", help_text="Dernier jour de validité.", db_index=True)
    titulaire_depuis = models.DateField()
    mode = models.CharField("mode de recueil", max_length=12, choices=Mode, blank=True)
    preuve_reference = models.CharField("référence de la preuve", max_length=200)
    creee_par = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name="enregistrée par"
    )
    creee_le = models.DateTimeField("enregistrée le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifiée le", auto_now=True, db_index=True)
    revoquee_le = models.DateTimeField("révoquée le", null=True, blank=True)
    revoquee_par = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="révoquée par"
    )
    motif_revocation = models.CharField("motif de la révocation", max_length=500, blank=True)
    saisie_erronee = models.BooleanField("révoquée pour erreur de saisie", default=False)
    remplacee_le = models.DateTimeField("remplacée le", null=True, blank=True)
    remplace = models.OneToOneField(
        "self", models.SET_NULL, null=True, blank=True, related_name="remplacee_par"
    )
    expiration_signalee_le = models.DateTimeField("échéance signalée le", null=True, blank=True)
    # A refusal is also recorded as a revocation for a mistake, with its author and reason.
    validation = models.CharField(
        max_length=12, choices=Validation, default=Validation.NON_REQUISE, editable=False
    )
    validee_le = models.DateTimeField("validée le", null=True, blank=True)
    validee_par = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="validée par"
    )
    # What a renewal that waits for validation supersedes once it is accepted.
    remplacera = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="+", editable=False
    )
    # The database works these two out. They are what `validity` and the access rule read.
    en_vigueur = models.GeneratedField(
        expression=models.Q(  # type: ignore[arg-type]
            revoquee_le=None, remplacee_le=None, validation__in=["non_requise", "acceptee"]
        ),
        output_field=models.BooleanField(),
        db_persist=True,
    )
    dernier_jour = models.GeneratedField(
        expression=Least("expire_le", _paris_day("revoquee_le"), _paris_day("remplacee_le")),
        output_field=models.DateField(),
        db_persist=True,
    )

    objects = AutorisationQuerySet.as_manager()

    class Meta:
        indexes = [
            GinIndex(fields=["mots"], name="autorisation_mots"),
            # Not one GIN index: for a rare scope PostgreSQL would rather read the table in order.
            *(
                models.Index(
                    fields=["id"],
                    condition=models.Q(portees__contains=[portee]),
                    name=f"autorisation_{portee[:10]}",
                )
                for portee in Portee.values
            ),
            models.Index(
                fields=["id", "organisation"],
                condition=models.Q(revoquee_le__isnull=False),
                name="autorisation_revoquee",
            ),
            models.Index(fields=["organisation", "expire_le"], name="autorisation_echeance_org"),
            models.Index(fields=["creee_par", "expire_le"], name="autorisation_echeance_user"),
            models.Index(fields=["client_nom", "id"], name="autorisation_client"),
            models.Index(fields=["signee_le", "id"], name="autorisation_signee"),
            models.Index(fields=["nombre_points", "id"], name="autorisation_points"),
            models.Index(fields=["titulaire_depuis"], name="autorisation_titulaire"),
            models.Index(fields=["dernier_jour"], name="autorisation_dernier_jour"),
            models.Index(
                fields=["id"],
                condition=models.Q(validation="en_attente", revoquee_le=None),
                name="autorisation_en_attente",
            ),
        ]
        triggers = [triggers.autorisation_is_final(), triggers.never_deleted()]

    def __str__(self) -> str:
        return f"Autorisation n° {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Code that predates customers names none: its authorisation gets one of its own."""
        if self.client_id is None:
            self.client = Client.objects.create(
                organisation_id=self.organisation_id,
                type=self.client_type,
                nom=self.client_nom,
                siret=self.client_siret,
            )
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("points:autorisation", args=[self.pk])

    @property
    def statut(self) -> Statut:
        """The status shown to users. Access is decided by `points.access`, never by this."""
        if self.revoquee_le:
            return Statut.REFUSEE if self.validation == Validation.REFUSEE else Statut.REVOQUEE
        if self.validation == Validation.EN_ATTENTE:
            return Statut.EN_ATTENTE
        if self.remplacee_le:
            return Statut.REMPLACEE
        return Statut.EXPIREE if self.expire_le < paris.today() else Statut.VALIDE

    @property
    def expire_bientot(self) -> bool:
        return self.statut == Statut.VALIDE and self.expire_le <= paris.today() + EXPIRY_NOTICE

    @property
    def est_renouvelable(self) -> bool:
        return self.statut in (Statut.VALIDE, Statut.EXPIREE)

    @property
    def est_revocable(self) -> bool:
        return not (self.revoquee_le or self.remplacee_le)

    @property
    def portees_libelles(self) -> list[str]:
        return [portee.label for portee in Portee if portee in self.portees]

    @property
    def emmenagement(self) -> dt.date | None:
        """`titulaire_depuis`, unless the question was not asked."""
        return None if self.titulaire_depuis == DEPUIS_TOUJOURS else self.titulaire_depuis

    @property
    def pour_electricite(self) -> bool:
        return any(portee in self.portees for portee in PORTEES_ELECTRICITE)

    @property
    def pour_gaz(self) -> bool:
        return Portee.CHANGEMENT_FOURNISSEUR in self.portees

    @property
    def preuve_attendue(self) -> str:
        return PREUVES_ATTENDUES[self.mode]

    def identifiants(self) -> list[str]:
        return sorted(point.identifiant for point in self.points.all())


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
        triggers = [triggers.never_updated(), triggers.never_deleted(), triggers.no_extra_point()]

    def __str__(self) -> str:
        return self.identifiant


class PrmRejete(models.Model):
    """Enedis says that a PRM on an authorisation is no point of its own: often a typing error."""

    couvert = models.OneToOneField(
        AutorisationPoint, models.CASCADE, primary_key=True, related_name="rejet"
    )
    code = models.CharField(max_length=40)
    rejete_le = models.DateTimeField("rejeté le", auto_now_add=True)

    class Meta:
        verbose_name = "PRM rejeté"
        verbose_name_plural = "PRM rejetés"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"PRM rejeté ({self.code})"


class PreuveManager(models.Manager["Preuve"]):
    def get_queryset(self) -> models.QuerySet["Preuve"]:
        return super().get_queryset().defer("contenu")


class Preuve(models.Model):
    """The document or recording. In the database, so that backups and every machine have it."""

    autorisation = models.OneToOneField(
        Autorisation, models.CASCADE, primary_key=True, related_name="preuve"
    )
    nom_fichier = models.CharField("fichier", max_length=150)
    type_mime = models.CharField("type", max_length=40)
    taille = models.PositiveIntegerField("taille (octets)")
    sha256 = models.CharField("empreinte SHA-256", max_length=64)
    contenu = models.BinaryField()
    ajoutee_par = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name="ajoutée par"
    )
    ajoutee_le = models.DateTimeField("ajoutée le", auto_now_add=True)

    objects = PreuveManager()

    class Meta:
        base_manager_name = "objects"
        triggers = [triggers.never_updated(), triggers.never_deleted()]

    def __str__(self) -> str:
        return f"Preuve de l’autorisation n° {self.pk}"


moved.keep_old_names(__name__)
