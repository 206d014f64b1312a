from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from mesures.models import Ecart, Fichier, OrigineFichier
from portal import identifiers
from portal.jobs.models import Etat

FIRST_ECARTS = 100


class NouveauFichierSerializer(serializers.Serializer[Any]):
    fichier = serializers.FileField(
        allow_empty_file=True, help_text="R63 à R67, en JSON ou en CSV : nu, zippé ou chiffré."
    )
    prm = serializers.CharField(
        required=False,
        allow_blank=True,
        help_text="Seulement si un tableur a écrit le PRM en notation scientifique.",
    )

    def validate_prm(self, typed: str) -> str:
        return typed and identifiers.clean_prm(typed)


class EcartSerializer(serializers.ModelSerializer[Ecart]):
    libelle = serializers.CharField(source="get_motif_display")
    rechargeable = serializers.BooleanField(help_text="Le portail en garde une copie.")

    class Meta:
        model = Ecart
        fields = ["prm", "motif", "libelle", "message", "valeurs", "rechargeable"]


class JobFields(serializers.Serializer[Any]):
    """The state of the job behind a record."""

    etat = serializers.ChoiceField(Etat.choices, source="job.etat")
    fait = serializers.IntegerField(source="job.fait")
    total = serializers.IntegerField(source="job.total")
    pourcentage = serializers.IntegerField(source="job.pourcentage")
    message = serializers.CharField(source="job.message", allow_blank=True)
    code = serializers.SerializerMethodField(help_text="La cause d’un échec.")
    cree_le = serializers.DateTimeField(source="job.cree_le")
    modifie_le = serializers.DateTimeField(source="job.modifie_le")
    termine_le = serializers.DateTimeField(source="job.termine_le", allow_null=True)

    def get_code(self, record: Any) -> str | None:
        return record.job.erreur_code or None


JOB_FIELDS = ["etat", "fait", "total", "pourcentage", "message", "code"]
JOB_DATES = ["cree_le", "modifie_le", "termine_le"]


class FichierSerializer(JobFields, serializers.ModelSerializer[Fichier]):
    url = serializers.HyperlinkedIdentityField("api:fichier-detail")
    origine = serializers.ChoiceField(OrigineFichier.choices, source="source")
    commande = serializers.IntegerField(
        source="affaire.commande_id", allow_null=True, help_text="Celle à laquelle il répond."
    )

    class Meta:
        model = Fichier
        fields = [
            *["id", "url", "nom", "origine", "taille", "sha256", *JOB_FIELDS, "avis"],
            *["flux", "mode", "demande", "publie_le", "commande"],
            *["points", "points_charges", "points_ecartes", "valeurs", "valeurs_ecartees"],
            *["recu_le", *JOB_DATES],
        ]


class RapportSerializer(FichierSerializer):
    rechargeable = serializers.BooleanField()
    ecarts = serializers.SerializerMethodField(
        help_text=f"Les {FIRST_ECARTS} premiers ; `ecarts/` les donne tous."
    )

    class Meta(FichierSerializer.Meta):
        fields = [*FichierSerializer.Meta.fields, "rechargeable", "ecarts"]

    @extend_schema_field(EcartSerializer(many=True))
    def get_ecarts(self, fichier: Fichier) -> Any:
        return EcartSerializer(fichier.rapport()[:FIRST_ECARTS], many=True).data
