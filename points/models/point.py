from django.db import models
from django.http import Http404
from django.urls import reverse
from django.utils import timezone

from points.models.columns import day, text
from portal import identifiers, words
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.accounts.viewer import Viewer


class PointQuerySet(models.QuerySet["Point"]):
    def visible_to(self, user: User | Viewer) -> "PointQuerySet":
        if not user.can(Droit.LIRE_POINTS):
            return self.none()
        if user.est_partenaire:
            return self.filter(portefeuilles__organisation=user.organisation_id)
        return self

    def get_for(self, user: User, prm: str) -> "Point":
        prm = identifiers.compact(prm)
        if identifiers.PRM.fullmatch(prm) and (
            found := self.visible_to(user).filter(prm=prm).first()
        ):
            return found
        raise Http404("Ce point n’existe pas.")

    def matching(self, typed: str) -> "PointQuerySet":
        """By the start of the PRM, or by the words of the address."""
        digits = identifiers.compact(typed)
        by_address = models.Q(adresse_installation__mots=words.query(typed))
        if not digits.isdecimal():
            return self.filter(by_address)
        by_prm = models.Q(prm__startswith=digits)
        # Up to five digits may be a postcode or a house number.
        return self.filter(by_prm if len(digits) > 5 else by_prm | by_address)

    def with_site(self, user: User) -> "PointQuerySet":
        """Adds `site`: the name that the user's organisation gives to the point, if any."""
        ours = Portefeuille.objects.filter(
            organisation=user.organisation_id, point=models.OuterRef("pk")
        )
        return self.annotate(site=models.Subquery(ours.values("libelle")))

    def touch(self) -> None:
        """Bumps `modifie_le`, locking in one order so that two callers cannot deadlock."""
        locked = self.order_by("pk").select_for_update(no_key=True).values("pk")
        Point.objects.filter(pk__in=locked).update(modifie_le=timezone.now())


class Point(models.Model):
    """An electricity delivery point. Its segment and three dates are protected."""

    prm = models.CharField("PRM", max_length=14, unique=True)
    fourni_par_nous = models.BooleanField(default=False)

    etat_contractuel_code = text("état contractuel (code)")
    etat_contractuel_libelle = text("état contractuel")
    niveau_ouverture_services = text("niveau d’ouverture aux services")
    segment_code = text("segment (code)")
    segment_libelle = text("segment")
    date_derniere_modification_formule_tarifaire_acheminement = day("dernier changement de formule")
    date_derniere_augmentation_puissance_souscrite = day("dernière hausse de puissance")
    date_derniere_diminution_puissance_souscrite = day("dernière baisse de puissance")

    consulte_le = models.DateTimeField("consulté le", null=True, blank=True, db_index=True)
    protege_consulte_le = models.DateTimeField(
        "données protégées consultées le", null=True, blank=True
    )
    echec_le = models.DateTimeField("actualisation échouée le", null=True, blank=True)
    echec_code = text("code de l’échec")
    echec_message = text("cause de l’échec")
    cree_le = models.DateTimeField("ajouté le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifié le", auto_now=True, db_index=True)

    objects = PointQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["etat_contractuel_code", "id"], name="point_etat"),
            models.Index(fields=["segment_code", "id"], name="point_segment"),
            models.Index(fields=["segment_code", "consulte_le"], name="point_segment_recent"),
            models.Index(
                fields=["echec_le"], condition=models.Q(echec_le__isnull=False), name="point_echec"
            ),
        ]

    def __str__(self) -> str:
        return self.prm

    def get_absolute_url(self) -> str:
        return reverse("points:detail", args=[self.prm])


class Portefeuille(models.Model):
    """An organisation has looked this point up, and may have its own name for the site."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="portefeuilles")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    libelle = models.CharField("site", max_length=200, blank=True, db_default="", default="")
    ajoute_par = models.ForeignKey(
        User, models.PROTECT, related_name="+", verbose_name="ajouté par"
    )
    ajoute_le = models.DateTimeField("ajouté le", auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["organisation", "point"], name="portefeuille_unique")
        ]

    def __str__(self) -> str:
        return f"{self.point} ({self.organisation})"


class Changement(models.Model):
    """A value that differed between two consultations. Read through `access.changements`."""

    point = models.ForeignKey(Point, models.CASCADE, related_name="changements")
    champ = models.CharField()
    libelle = models.CharField("donnée")
    avant = text("avant")
    apres = text("après")
    protege = models.BooleanField("protégé")
    avant_le = models.DateTimeField("ancienne valeur vue le")
    constate_le = models.DateTimeField("constaté le", db_index=True)

    def __str__(self) -> str:
        return f"Changement n° {self.pk}"
