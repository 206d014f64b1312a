from rest_framework import serializers

from mesures.facturation import LigneFacturee
from mesures.selectors.facturation import Facturation


class PeriodeFactureeSerializer(serializers.Serializer[LigneFacturee]):
    debut = serializers.DateField()
    fin = serializers.DateField(help_text="Exclue.")
    classe = serializers.CharField(help_text="Le code d’Enedis : BASE, HP, HC, HPH…")
    classe_libelle = serializers.CharField()
    energie_kwh = serializers.SerializerMethodField(help_text="Négative pour un trop-estimé.")
    nature = serializers.CharField(
        help_text="REEL, ESTI (estimée), REGU (régularisation), ou un autre code d’Enedis."
    )
    statut = serializers.CharField(help_text="INITIALE, RECTIFIEE ou ANNULEE.")
    grille = serializers.CharField(help_text="distributeur ou fournisseur.")
    calendrier = serializers.CharField()

    def get_energie_kwh(self, ligne: LigneFacturee) -> float:
        return _kwh(ligne.energie_wh)


class HistoriqueFactureSerializer(serializers.Serializer[Facturation]):
    results = PeriodeFactureeSerializer(
        many=True, source="lignes", help_text="Les lignes qui comptent : elles s’additionnent."
    )
    next = serializers.CharField(
        allow_null=True, help_text="Toujours nul : tout tient en une page."
    )
    energie_kwh = serializers.SerializerMethodField(help_text="La somme de `results`.")
    annulees = PeriodeFactureeSerializer(many=True, help_text="À ne pas compter.")
    recue_le = serializers.DateTimeField(allow_null=True)

    def get_energie_kwh(self, facturation: Facturation) -> float | None:
        return _kwh(facturation.energie_wh) if facturation.lignes else None


def _kwh(wh: int) -> float:
    return wh / 1000 if wh % 1000 else wh // 1000
