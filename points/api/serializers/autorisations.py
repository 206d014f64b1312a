"""Authorisations and their proofs in the API."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    extend_schema_field,
)
from rest_framework import serializers

from points.models import Autorisation, Portee, Preuve, Statut, TypeClient
from points.regles import declaration
from points.services import autorisations


class PreuveSerializer(serializers.ModelSerializer[Preuve]):
    class Meta:
        model = Preuve
        fields = ["nom_fichier", "type_mime", "taille", "sha256", "ajoutee_le"]


class AutorisationSerializer(serializers.ModelSerializer[Autorisation]):
    statut = serializers.ChoiceField(Statut.choices, read_only=True)
    points = serializers.ListField(child=serializers.CharField(), source="identifiants")
    organisation = serializers.CharField()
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
            "client_type",
            "client_nom",
            "client_siret",
            "signataire",
            "portees",
            "signee_le",
            "expire_le",
            "titulaire_depuis",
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


class DeclarationSerializer(serializers.Serializer[None]):
    points = serializers.ListField(
        child=serializers.CharField(),
        min_length=1,
        max_length=declaration.MAX_POINTS,
        help_text="PRM ou PCE, connus du portail ou non.",
    )
    client_nom = serializers.CharField(max_length=declaration.MAX_TEXT)
    portees = serializers.ListField(child=serializers.ChoiceField(Portee.choices), min_length=1)
    signee_le = serializers.DateField()
    expire_le = serializers.DateField(help_text="Dernier jour de validité.")
    titulaire_depuis = serializers.DateField(help_text="Rien d’antérieur n’est montré.")
    preuve_reference = serializers.CharField(max_length=declaration.MAX_TEXT)
    client_type = serializers.ChoiceField(
        TypeClient.choices, required=False, help_text="Par défaut, selon la présence d’un SIRET."
    )
    client_siret = serializers.CharField(required=False, allow_blank=True, max_length=40)
    signataire = serializers.CharField(
        required=False, allow_blank=True, max_length=declaration.MAX_TEXT
    )


class RenouvellementSerializer(DeclarationSerializer):
    """Ce qui est omis est repris de l’autorisation renouvelée."""

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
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
    fichier = BinaryField(help_text="PDF, JPEG, PNG, WebP, TIFF ou HEIC.")
