from typing import Any

from rest_framework import serializers

from points.services.recherche import PointsTrouves
from points.sge.recherche import Trouve


def _text(help_text: str = "", max_length: int = 255, **more: Any) -> serializers.CharField:
    return serializers.CharField(
        required=False,
        allow_blank=True,
        allow_null=True,
        max_length=max_length,
        help_text=help_text,
        **more,
    )


class RechercheSerializer(serializers.Serializer[None]):
    adresse = _text("Entière, telle qu’on la dit ou la colle.", 500, source="adresse_libre")
    code_postal = _text()
    code_insee = _text("Trouvé à partir du code postal et de la commune s’il manque.")
    commune = _text()
    voie = _text("Le numéro et la voie, en 38 caractères au plus.")
    lieu_dit = _text()
    batiment = _text()
    appartement = _text("Escalier, étage, appartement.")
    nom = _text("Tout ou partie du nom de famille ou de la raison sociale.")
    matricule = _text("Le matricule ou le numéro de série du compteur.")
    siret = _text()
    categorie = serializers.ChoiceField(["PRO", "RES"], required=False)
    domaine_tension = serializers.ChoiceField(["BTINF", "BTSUP", "HTA", "HTB"], required=False)
    hors_perimetre = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="Pour un prospect : exige la commune, la voie exacte et trois caractères du "
        "nom, et ne répond que si un seul point correspond.",
    )


class PointTrouveSerializer(serializers.Serializer[Trouve]):
    prm = serializers.CharField()
    adresse = serializers.ListField(child=serializers.CharField(), help_text="Ligne par ligne.")
    matricules = serializers.ListField(child=serializers.CharField())
    type_comptage = serializers.CharField()
    etat_contractuel = serializers.CharField()
    nom = serializers.CharField(help_text="Vide si Enedis le tait, et toujours pour un partenaire.")


class PointsTrouvesSerializer(serializers.Serializer[PointsTrouves]):
    results = PointTrouveSerializer(many=True, source="points")
    next = serializers.CharField(allow_null=True, help_text="Toujours nul : 200 points au plus.")
    conseil = serializers.CharField(help_text="Que tenter quand rien n’est trouvé.")
