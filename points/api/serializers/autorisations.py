"""Authorisations and their proofs in the API."""

import datetime as dt
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    extend_schema_field,
)
from rest_framework import serializers

from points.models import Autorisation, Mode, Portee, Preuve, Statut, TypeClient
from points.regles import declaration, titulaire
from points.services import autorisations
from portal import paris


class PreuveSerializer(serializers.ModelSerializer[Preuve]):
    class Meta:
        model = Preuve
        fields = ["nom_fichier", "type_mime", "taille", "sha256", "ajoutee_le"]


class AutorisationSerializer(serializers.ModelSerializer[Autorisation]):
    statut = serializers.ChoiceField(Statut.choices, read_only=True)
    points = serializers.ListField(child=serializers.CharField(), source="identifiants")
    organisation = serializers.CharField()
    titulaire_depuis = serializers.DateField(
        source="emmenagement", allow_null=True, help_text="Nul si le gaz seul s’en est passé."
    )
    preuve = PreuveSerializer(allow_null=True, read_only=True)
    remplacee_par = serializers.IntegerField(
        source="remplacee_par.pk", allow_null=True, read_only=True
    )

    class Meta:
        model = Autorisation
        fields = [
            "id",
            "statut",
            "points",
            "client",
            "client_type",
            "client_nom",
            "client_siret",
            "signataire",
            "portees",
            "signee_le",
            "expire_le",
            "titulaire_depuis",
            "mode",
            "preuve_reference",
            "preuve",
            "organisation",
            "creee_le",
            "modifie_le",
            "revoquee_le",
            "motif_revocation",
            "saisie_erronee",
            "remplace",
            "remplacee_le",
            "remplacee_par",
        ]


@extend_schema_field({"type": "string", "example": "2019-06"})
class TitulaireField(serializers.DateField):
    def to_internal_value(self, value: Any) -> dt.date:
        return value if isinstance(value, dt.date) else titulaire.lire(str(value), paris.today())


class DeclarationSerializer(serializers.Serializer[None]):
    points = serializers.ListField(
        child=serializers.CharField(),
        min_length=1,
        max_length=declaration.MAX_POINTS,
        help_text="PRM ou PCE, connus du portail ou non.",
    )
    client = serializers.IntegerField(
        required=False,
        allow_null=True,
        min_value=1,
        help_text="Sans lui, le client est retrouvé par son SIRET, ou par son nom sur un de ces "
        "points ; à défaut, il est créé.",
    )
    client_nom = serializers.CharField(
        max_length=declaration.MAX_TEXT, required=False, help_text="Obligatoire sans `client`."
    )
    client_telephone = serializers.CharField(required=False, allow_blank=True, max_length=40)
    client_email = serializers.CharField(required=False, allow_blank=True, max_length=254)
    mode = serializers.ChoiceField(
        Mode.choices,
        required=False,
        allow_blank=True,
        help_text="Pour `oral`, `preuve_reference` est celle de l’enregistrement.",
    )
    portees = serializers.ListField(child=serializers.ChoiceField(Portee.choices), min_length=1)
    signee_le = serializers.DateField()
    expire_le = serializers.DateField(help_text="Dernier jour de validité.")
    titulaire_depuis = TitulaireField(
        required=False,
        allow_null=True,
        help_text="Un jour, ou un mois ou une année, qui valent leur dernier jour. "
        "Rien d’antérieur n’est montré. Obligatoire, sauf pour le seul changement de fournisseur.",
    )
    preuve_reference = serializers.CharField(max_length=declaration.MAX_TEXT)
    client_type = serializers.ChoiceField(
        TypeClient.choices, required=False, help_text="Par défaut, selon la présence d’un SIRET."
    )
    client_siret = serializers.CharField(required=False, allow_blank=True, max_length=40)
    signataire = serializers.CharField(
        required=False, allow_blank=True, max_length=declaration.MAX_TEXT
    )
    preparer_devis = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="Demande aussitôt à Enedis le contrat, la facturation et tout l’historique, "
        "pour 20 points au plus. Par défaut, cela se fait pour les points déjà au portefeuille, "
        "si le portail a un numéro de contrat SGE.",
    )


class RenouvellementSerializer(DeclarationSerializer):
    """Ce qui est omis est repris de l’autorisation renouvelée."""

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        del fields["client"]
        for name in ("points", *autorisations.CARRIED_OVER):
            fields[name].required = False
        return fields


class RevocationSerializer(serializers.Serializer[None]):
    motif = serializers.CharField(
        required=False, allow_blank=True, max_length=autorisations.MAX_MOTIF
    )
    saisie_erronee = serializers.BooleanField(
        required=False, help_text="L’autorisation n’aurait jamais dû être enregistrée."
    )


@extend_schema_field(OpenApiTypes.BINARY)
class BinaryField(serializers.FileField):
    pass


class DepotSerializer(serializers.Serializer[None]):
    fichier = BinaryField(
        help_text="PDF, JPEG, PNG, WebP, TIFF ou HEIC. Accord oral : aussi MP3, WAV, Ogg ou M4A."
    )
