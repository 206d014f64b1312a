"""Customers in the API."""

from rest_framework import serializers

from points.models import Client, TypeClient
from points.regles.client import MAX_NOM


class ClientSerializer(serializers.ModelSerializer[Client]):
    organisation = serializers.CharField()
    type = serializers.ChoiceField(TypeClient.choices)
    email = serializers.CharField()
    autorisations = serializers.ListField(
        child=serializers.IntegerField(), source="ids.autorisations"
    )
    demandes = serializers.ListField(child=serializers.IntegerField(), source="ids.demandes")
    points = serializers.ListField(
        child=serializers.CharField(),
        source="ids.points",
        help_text="Les PRM et PCE que nomment ses autorisations, valides ou non, et ses demandes.",
    )

    class Meta:
        model = Client
        fields = [
            "id",
            "type",
            "nom",
            "siret",
            "telephone",
            "autre_telephone",
            "email",
            "organisation",
            "autorisations",
            "demandes",
            "points",
            "anciens_numeros",
            "cree_le",
            "modifie_le",
            "efface_le",
        ]


class CoordonneesSerializer(serializers.Serializer[None]):
    nom = serializers.CharField(max_length=MAX_NOM)
    type = serializers.ChoiceField(
        TypeClient.choices, required=False, help_text="Par défaut, selon la présence d’un SIRET."
    )
    siret = serializers.CharField(required=False, allow_blank=True, max_length=40)
    telephone = serializers.CharField(required=False, allow_blank=True, max_length=40)
    autre_telephone = serializers.CharField(required=False, allow_blank=True, max_length=40)
    email = serializers.CharField(required=False, allow_blank=True, max_length=254)


class FusionSerializer(serializers.Serializer[None]):
    doublon = serializers.IntegerField(min_value=1, help_text="Le client qui disparaît.")


class ScissionSerializer(CoordonneesSerializer):
    """Le nouveau client, et les dossiers qui lui reviennent."""

    autorisations = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62), default=list, max_length=1000
    )
    demandes = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62), default=list, max_length=1000
    )
