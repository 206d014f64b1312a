"""Decisions on partners' declarations in the API."""

from rest_framework import serializers

from points.models import Conflit
from points.services.autorisations import MAX_MOTIF


class RefusSerializer(serializers.Serializer[None]):
    motif = serializers.CharField(
        max_length=MAX_MOTIF, help_text="Le partenaire le lit dans `motif_revocation`."
    )


class ConflitSerializer(serializers.ModelSerializer[Conflit]):
    point = serializers.CharField(source="identifiant", help_text="PRM ou PCE.")
    autorisation = serializers.IntegerField(
        source="couvert.autorisation_id", help_text="Celle du partenaire."
    )
    organisation = serializers.CharField(source="declaration.organisation")
    titulaire_depuis = serializers.DateField(
        source="declaration.titulaire_depuis", help_text="L’emménagement déclaré."
    )
    contredite = serializers.IntegerField(
        source="contredite_id", allow_null=True, help_text="L’autorisation du fournisseur."
    )

    class Meta:
        model = Conflit
        fields = [
            "id",
            "etat",
            "point",
            "autorisation",
            "organisation",
            "titulaire_depuis",
            "contredite",
            "ouvert_le",
            "tranche_le",
            "modifie_le",
        ]
