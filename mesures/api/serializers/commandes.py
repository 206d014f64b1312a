from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from mesures.api.serializers.collectes import CodeField, DayField
from mesures.api.serializers.fichiers import JOB_DATES, JOB_FIELDS, JobFields
from mesures.models import Affaire, Commande, EtatLigne, LigneCommande, TypeCommande
from mesures.selectors import commandes
from mesures.series import Sens
from mesures.services.commandes.ordering import MAX_POINTS
from portal import identifiers


class PrmCommandeField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return identifiers.clean_prm(super().to_internal_value(data))


class NouvelleCommandeSerializer(serializers.Serializer[Any]):
    prms = serializers.ListField(child=PrmCommandeField(), required=False, max_length=MAX_POINTS)
    client = serializers.IntegerField(
        required=False, min_value=1, max_value=2**62, help_text="Ajoute les points de ce client."
    )
    types = serializers.ListField(
        child=CodeField(TypeCommande.choices),
        required=False,
        min_length=1,
        help_text="Tous par défaut.",
    )
    debut = DayField(required=False, help_text="Par défaut, aussi loin qu’Enedis remonte.")
    fin = DayField(required=False, help_text="Lendemain du dernier jour ; aujourd’hui par défaut.")
    sens = CodeField(Sens.choices, required=False, help_text="Par défaut, celui de chaque point.")
    corrigees = serializers.BooleanField(
        default=False, help_text="Pour les courbes des segments C1 à C4 et P1 à P3."
    )


class AffaireSerializer(serializers.ModelSerializer[Affaire]):
    points = serializers.IntegerField()
    recus = serializers.IntegerField()

    class Meta:
        model = Affaire
        fields = [
            *["id", "id_enedis", "etat", "type", "sens", "corrigees", "debut", "fin"],
            *["points", "recus", "envoyee_le", "code_operateur", "message"],
        ]


class DecompteCommandeSerializer(serializers.Serializer[Any]):
    """Un historique est un type de mesure pour un point."""

    recu = serializers.IntegerField()
    attendu = serializers.IntegerField()
    manquant = serializers.IntegerField()
    ecarte = serializers.IntegerField()


class CommandeSerializer(JobFields, serializers.ModelSerializer[Commande]):
    """`etat` est celui de l’envoi ; `historiques` dit ce qui est arrivé."""

    url = serializers.HyperlinkedIdentityField("api:commande-detail")
    historiques = DecompteCommandeSerializer(source="decompte")
    affaires = serializers.SerializerMethodField()

    class Meta:
        model = Commande
        fields = [
            *["id", "url", *JOB_FIELDS, "avis", "types", "sens", "corrigees", "debut", "fin"],
            *["points", "historiques", "affaires", "relance", *JOB_DATES],
        ]

    @extend_schema_field(AffaireSerializer(many=True))
    def get_affaires(self, commande: Commande) -> Any:
        return AffaireSerializer(commandes.affaires(commande), many=True).data


class LigneCommandeSerializer(serializers.ModelSerializer[LigneCommande]):
    etat = serializers.ChoiceField(EtatLigne.choices)

    class Meta:
        model = LigneCommande
        fields = ["prm", "type", "etat", "affaire", "recu_le", "motif"]


class LignesQuerySerializer(serializers.Serializer[Any]):
    etat = serializers.ChoiceField(EtatLigne.choices, required=False)
