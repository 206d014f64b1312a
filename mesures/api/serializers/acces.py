from typing import Any

from rest_framework import serializers
from rest_framework.reverse import reverse

from mesures.models import ServiceAcces
from mesures.selectors.acces import Service, Services
from mesures.series import Sens
from mesures.types_service import Frequence, TypeService
from portal.jobs.models import Job
from portal.soap import sge_codes


class CodeField(serializers.ChoiceField):
    """Takes a code in any case."""

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(data.strip().upper() if isinstance(data, str) else data)


class CodesField(serializers.ListField):
    """Also takes one code, or several in one text."""

    def to_internal_value(self, data: Any) -> Any:
        listed = data.replace(",", " ").split() if isinstance(data, str) else data
        return super().to_internal_value(listed)


def _types() -> serializers.ListField:
    choose = f"Choisissez parmi {', '.join(TypeService.values)}."
    unknown = {"invalid_choice": f"« {{input}} » n’est pas un service. {choose}"}
    return CodesField(
        child=CodeField(TypeService.choices, error_messages=unknown),
        min_length=1,
        max_length=20,
        error_messages={"min_length": choose},
    )


def _frequences(help_text: str) -> serializers.DictField:
    child = CodeField(Frequence.choices, allow_blank=True)
    return serializers.DictField(child=child, required=False, help_text=help_text)


class ArretServicesSerializer(serializers.Serializer[None]):
    types = _types()


class OptionsServicesSerializer(serializers.Serializer[None]):
    publications = _frequences(
        "La fréquence des fichiers de chaque type, ou une chaîne vide pour n’en plus recevoir. "
        "Un type absent garde la sienne."
    )
    publications_corrigees = _frequences("De même, pour la courbe corrigée, au-delà de 36 kVA.")


class NouveauxServicesSerializer(OptionsServicesSerializer):
    types = _types()
    fin = serializers.DateField(
        required=False,
        allow_null=True,
        help_text="Exclue. Par défaut et au plus tard, la fin de l’autorisation.",
    )
    sens = CodeField(Sens.choices, required=False, help_text="Par défaut, celui du point.")


class ServiceAccesSerializer(serializers.Serializer[Service]):
    id_enedis = serializers.CharField()
    type = serializers.CharField(help_text="CDC, IDX, PMAX ou ENERGIE.")
    etat = serializers.CharField(help_text="DEMANDE, ACTIF ou TERMINE.")
    sens = serializers.CharField()
    code = serializers.CharField(help_text="ACCES, ou CCDC et TRANSREC pour d’anciens services.")
    debut = serializers.DateField(allow_null=True)
    fin = serializers.DateField(allow_null=True)
    motif_fin = serializers.CharField()
    publication = serializers.CharField(help_text="P1D, P7D, P1M, ou vide sans fichiers.")
    publication_corrigee = serializers.CharField()
    autorisation = serializers.IntegerField(
        allow_null=True, help_text="Celle sous laquelle votre organisation l’a demandé."
    )
    arret_en_cours = serializers.BooleanField(help_text="Le portail le fait arrêter par Enedis.")
    vu_le = serializers.DateTimeField(help_text="La dernière fois qu’Enedis l’a confirmé.")


class OppositionSerializer(serializers.ModelSerializer[ServiceAcces]):
    class Meta:
        model = ServiceAcces
        fields = ["id_enedis", "code", "debut", "vu_le"]


class ServicesAccesSerializer(serializers.Serializer[Services]):
    results = ServiceAccesSerializer(many=True, source="services")
    next = serializers.CharField(
        allow_null=True, help_text="Toujours nul : tout tient en une page."
    )
    opposition = OppositionSerializer(
        allow_null=True, help_text="Le client s’oppose à l’enregistrement de sa courbe de charge."
    )


class CommandeServicesSerializer(serializers.ModelSerializer[Job]):
    url = serializers.SerializerMethodField()
    prm = serializers.CharField(source="point")
    avis = serializers.ListField(child=serializers.CharField(), source="arguments.avis")
    conseil = serializers.SerializerMethodField(help_text="Que faire après un refus d’Enedis.")

    class Meta:
        model = Job
        fields = [
            "id",
            "url",
            "prm",
            "libelle",
            "etat",
            "avis",
            "message",
            "erreur_code",
            "code_operateur",
            "conseil",
            "cree_le",
            "termine_le",
        ]

    def get_url(self, job: Job) -> str:
        return reverse("api:commande-services", [job.pk], request=self.context["request"])

    def get_conseil(self, job: Job) -> str:
        return sge_codes.error(job.code_operateur).advice if job.code_operateur else ""
