import re
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q
from django.http import Http404
from django.urls import reverse

from points.codes import TypeClient
from points.regles import contact, noms
from portal import identifiers, words
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit

SHORTEST_NUMBER = 4
# The paths from a customer to their PRMs and PCEs. An app whose records name both adds its own.
POINT_LOOKUPS = ["autorisations__points__identifiant"]


class ClientQuerySet(models.QuerySet["Client"]):
    def visible_to(self, user: User) -> "ClientQuerySet":
        if not user.can(Droit.LIRE_AUTORISATIONS):
            return self.none()
        return self.filter(organisation=user.organisation_id) if user.est_partenaire else self

    def actifs(self) -> "ClientQuerySet":
        """The customers who have not been erased."""
        return self.filter(efface_le=None)

    def numbered(self, pk: int) -> "Client | None":
        """The customer with this id, or the one that it was merged into."""
        if not 0 < pk < 2**63:
            return None
        return self.filter(pk=pk).first() or self.filter(anciens_numeros__contains=[pk]).first()

    def get_for(self, user: User, pk: int) -> "Client":
        """Another organisation's customer does not exist, as far as a partner can tell."""
        ours = self.filter(organisation=user.organisation_id) if user.est_partenaire else self
        if found := ours.numbered(pk):
            return found
        raise Http404("Ce client n’existe pas.")

    def matching(self, typed: str) -> "ClientQuerySet":
        """By words of the name, a point, or the start of a phone number, e-mail or SIRET."""
        found = self.by_contact_or_siret(typed)
        code = identifiers.compact(typed)
        # Asked for a name too, PostgreSQL would expect many rows and leave its indexes aside.
        is_long_number = found and len(code) >= noms.SIREN
        if "@" not in typed and not is_long_number and words.words(typed):
            found |= Q(mots=words.query(typed))
        if identifiers.PCE.fullmatch(code):
            for lookup in POINT_LOOKUPS:
                naming = Client.objects.filter(**{lookup: code}).values_list("pk", flat=True)
                found |= Q(pk__in=list(naming))
        return self.filter(found) if found else self.none()

    @staticmethod
    def by_contact_or_siret(typed: str) -> Q:
        """Empty when `typed` looks like none of them."""
        typed = typed.strip().lower()
        if "@" in typed:
            return Q(email__startswith=typed.removeprefix("mailto:"))
        number = contact.telephone(typed) or contact.chiffres(typed)
        if len(number) < SHORTEST_NUMBER or not re.fullmatch(r"\+?[0-9]+", number):
            return Q()
        return (
            Q(telephone__startswith=number)
            | Q(autre_telephone__startswith=number)
            | Q(siret__startswith=identifiers.compact(typed))
        )


class Client(models.Model):
    """A person or a company, as one organisation knows them."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+", db_index=False)
    type = models.CharField(max_length=10, choices=TypeClient, default=TypeClient.PERSONNE)
    nom = models.CharField(max_length=200)
    siret = models.CharField("SIRET", max_length=14, blank=True)
    telephone = models.CharField("téléphone", max_length=16, blank=True)
    autre_telephone = models.CharField("autre téléphone", max_length=16, blank=True)
    email = models.EmailField("e-mail", blank=True)
    # `noms.cle(nom)`, kept by `save`.
    cle = models.CharField(max_length=200, editable=False)
    mots = words.words_of("nom", "siret")
    anciens_numeros = ArrayField(
        models.BigIntegerField(), default=list, blank=True, verbose_name="fiches fusionnées"
    )
    cree_le = models.DateTimeField("créé le", auto_now_add=True)
    modifie_le = models.DateTimeField("modifié le", auto_now=True, db_index=True)
    efface_le = models.DateTimeField("effacé le", null=True, blank=True)

    objects = ClientQuerySet.as_manager()

    class Meta:
        indexes = [
            GinIndex(fields=["mots"], name="client_mots"),
            GinIndex(fields=["anciens_numeros"], name="client_anciens_numeros"),
            models.Index(fields=["organisation", "cle"], name="client_cle"),
            models.Index(fields=["nom", "id"], name="client_nom"),
            models.Index(fields=["type", "id"], name="client_type"),
            *(
                models.Index(
                    fields=[name], name=f"client_{name}", opclasses=["varchar_pattern_ops"]
                )
                for name in ("siret", "telephone", "autre_telephone", "email")
            ),
        ]
        constraints = [
            # What an authorisation's foreign key of two columns refers to.
            models.UniqueConstraint(fields=["organisation", "id"], name="client_organisation")
        ]

    def __str__(self) -> str:
        """No name: this text reaches admin's history, which erasure does not."""
        return f"Client n° {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.cle = noms.cle(self.nom)
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("desk:client", args=[self.pk])

    @property
    def identite(self) -> noms.Identite:
        return noms.Identite(self.nom, self.siret)

    @property
    def est_entreprise(self) -> bool:
        return self.type == TypeClient.ENTREPRISE

    @property
    def telephones(self) -> list[str]:
        return [contact.par_deux(each) for each in (self.telephone, self.autre_telephone) if each]

    @property
    def reperes(self) -> str:
        """What tells this customer from a namesake, on one line."""
        facts = [self.siret and f"SIRET {self.siret}", *self.telephones[:1], self.email]
        return " · ".join([f"N° {self.pk}", *filter(None, facts)])

    def completer(self, *, siret: str = "", telephones: list[str], email: str = "") -> bool:
        """Fills what is blank, without saving. Returns whether anything was."""
        before = (self.siret, self.telephone, self.autre_telephone, self.email)
        if siret and not self.siret:
            self.siret, self.type = siret, TypeClient.ENTREPRISE
        known = dict.fromkeys(filter(None, [self.telephone, self.autre_telephone, *telephones]))
        self.telephone, self.autre_telephone, *_ = [*known, "", ""]
        self.email = self.email or email
        return before != (self.siret, self.telephone, self.autre_telephone, self.email)
