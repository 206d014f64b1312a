from functools import cached_property
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AbstractUser
from django.contrib.postgres.fields import ArrayField
from django.db import connection, models
from django.db.models.functions import Lower
from django.utils import timezone

from portal.accounts.roles import SUPPLIER_ONLY, Droit
from portal.errors import Forbidden

_DROITS = frozenset(Droit.values)
_DROITS_HELD = """
    SELECT codename FROM auth_permission
    WHERE id = ANY (ARRAY(
        SELECT permission_id FROM accounts_user_user_permissions WHERE user_id = %(user)s
        UNION ALL
        SELECT permission_id FROM auth_group_permissions WHERE group_id = ANY (
            ARRAY(SELECT group_id FROM accounts_user_groups WHERE user_id = %(user)s))))
    AND content_type_id = (
        SELECT id FROM django_content_type WHERE app_label = 'accounts' AND model = 'user')
"""


class Organisation(models.Model):
    """The supplier itself (one row), or a partner."""

    nom = models.CharField(max_length=120)
    est_fournisseur = models.BooleanField("est le fournisseur", default=False, editable=False)
    sur_validation = models.BooleanField(
        default=False,
        db_default=False,
        help_text="Ses prochaines autorisations n’ouvriront rien avant qu’un gestionnaire les ait "
        "acceptées, preuve à l’appui.",
    )
    creee_le = models.DateTimeField("créée le", auto_now_add=True)

    class Meta:
        ordering = ["nom"]
        constraints = [
            models.UniqueConstraint(
                Lower("nom"),
                name="organisation_nom_unique",
                violation_error_message="Une organisation porte déjà ce nom.",
            ),
            models.UniqueConstraint(
                fields=["est_fournisseur"],
                condition=models.Q(est_fournisseur=True),
                name="un_seul_fournisseur",
            ),
            models.CheckConstraint(
                condition=models.Q(est_fournisseur=False) | models.Q(sur_validation=False),
                name="seul_un_partenaire_sur_validation",
            ),
        ]

    def __str__(self) -> str:
        return self.nom

    @classmethod
    def fournisseur(cls) -> "Organisation":
        return cls.objects.get_or_create(est_fournisseur=True, defaults={"nom": "Fournisseur"})[0]


class User(AbstractUser):
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="membres")
    login_omega = models.CharField("identifiant OMEGA", max_length=100, blank=True)
    totp_exige = models.BooleanField(
        "double authentification exigée",
        default=False,
        help_text="Aucune page ne s’ouvre sans le code d’une application d’authentification.",
    )
    sessions_fermees_le = models.DateTimeField(null=True, editable=False)

    # Set for one request by a token with scopes, which can only narrow what the user may do.
    token_scopes: frozenset[str] | None = None

    class Meta:
        verbose_name = "utilisateur"
        permissions = [(droit.value, droit.label) for droit in Droit]
        # Either one logs in, in any case.
        constraints = [
            models.UniqueConstraint(
                Lower("username"),
                name="user_username_unique",
                violation_error_message="Un compte porte déjà cet identifiant.",
            ),
            models.UniqueConstraint(
                Lower("email"),
                condition=~models.Q(email=""),
                name="user_email_unique",
                violation_error_message="Un compte a déjà cette adresse e-mail.",
            ),
        ]

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.organisation_id is None:
            self.organisation = Organisation.fournisseur()
        self.email = self.email.lower()
        super().save(*args, **kwargs)

    @property
    def needs_totp(self) -> bool:
        return self.totp_exige or settings.TOTP_REQUIRED

    @property
    def est_partenaire(self) -> bool:
        return not self.organisation.est_fournisseur

    def has_perm(self, perm: str, obj: Any = None) -> bool:
        codename = perm.removeprefix("accounts.")
        if self.token_scopes is not None and codename not in self.token_scopes:
            return False
        if self.est_partenaire and (codename in SUPPLIER_ONLY or codename not in _DROITS):
            return False
        if codename in _DROITS and obj is None:
            return self.is_active and (self.is_superuser or codename in self._droits)
        return super().has_perm(perm, obj)

    @cached_property
    def _droits(self) -> frozenset[str]:
        """Read for every page and before every call: Django's two queries cost far more."""
        with connection.cursor() as cursor:
            cursor.execute(_DROITS_HELD, {"user": self.pk})
            return frozenset(codename for (codename,) in cursor.fetchall())

    def can(self, droit: Droit) -> bool:
        return self.has_perm(f"accounts.{droit.value}")

    def require(self, droit: Droit) -> None:
        if not self.can(droit):
            raise Forbidden(f"Il vous manque le droit « {droit.label} ».")


class Jeton(models.Model):
    """An API token. Only its hash is kept."""

    user = models.ForeignKey(
        User, models.CASCADE, related_name="jetons", verbose_name="utilisateur"
    )
    nom = models.CharField(max_length=80)
    prefixe = models.CharField("début", max_length=12, editable=False)
    empreinte = models.CharField(max_length=64, unique=True, editable=False)
    droits = ArrayField(
        models.CharField(max_length=40, choices=Droit),
        default=list,
        blank=True,
        help_text="Sans choix, le jeton a tous les droits de son utilisateur.",
    )
    cree_le = models.DateTimeField("créé le", auto_now_add=True)
    expire_le = models.DateTimeField(null=True, blank=True)
    utilise_le = models.DateTimeField("dernière utilisation", null=True, editable=False)
    revoque_le = models.DateTimeField("révoqué le", null=True, editable=False)

    class Meta:
        verbose_name = "jeton d’API"
        verbose_name_plural = "jetons d’API"

    def __str__(self) -> str:
        return f"{self.nom} ({self.prefixe}…)"

    @property
    def est_actif(self) -> bool:
        expired = self.expire_le is not None and self.expire_le <= timezone.now()
        return self.revoque_le is None and not expired


class CacheEntry(models.Model):
    """The table of Django's database cache, through which all processes count failed logins."""

    cache_key = models.CharField(max_length=255, primary_key=True)
    value = models.TextField()
    expires = models.DateTimeField(db_index=True)

    class Meta:
        db_table = "accounts_cache"
        default_permissions = []

    def __str__(self) -> str:
        return self.cache_key
