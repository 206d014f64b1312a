"""What the API answers."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from demandes import access, etats
from demandes.api.serializers.inputs import ChfSerializer
from demandes.etats import Etat
from demandes.models import Bareme, Demande, Etape, Plage
from demandes.omega import wire
from demandes.regles import releve
from demandes.selectors import controles, effets, facturation, files
from portal.accounts.names import name_for


class ConstatSerializer(serializers.Serializer[Any]):
    champ = serializers.CharField(allow_blank=True)
    code = serializers.CharField(
        allow_blank=True, help_text="Celui d’OMEGA (DEM_COH…) ou du guide (RG…), s’il existe."
    )
    message = serializers.CharField()


class BilanSerializer(serializers.Serializer[Any]):
    erreurs = ConstatSerializer(many=True, help_text="Elles empêchent l’envoi.")
    avertissements = ConstatSerializer(many=True, help_text="L’envoi demande de les confirmer.")


class CreneauSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    plage = serializers.CharField(allow_blank=True)


class RendezVousSerializer(serializers.Serializer[Any]):
    date = serializers.DateField(source="rdv_date")
    plage = serializers.CharField(source="rdv_plage", allow_blank=True)
    heure_min = serializers.TimeField(source="rdv_debut", allow_null=True)
    heure_max = serializers.TimeField(source="rdv_fin", allow_null=True)
    synchro = serializers.IntegerField(
        source="rdv_synchro", allow_null=True, help_text="Rang dans `visites`, à partir de 1."
    )
    confirme = serializers.SerializerMethodField(help_text="Faux jusqu’à `accepter_rdv`.")

    def get_confirme(self, demande: Demande) -> bool:
        return demande.etat in (Etat.RDV_PROGRAMME, Etat.EFFECTIVE)


class RecevabiliteSerializer(serializers.ModelSerializer[Demande]):
    class Meta:
        model = Demande
        fields = read_only_fields = [
            "verifiee_le",
            "prestations",
            "telereleve_ancienne",
            "mhs_demandee_le",
            "mhs_programmee_le",
            "mhs_index",
            "mhs_index_date",
        ]


class DemandeSerializer(ChfSerializer):
    actions = serializers.SerializerMethodField(help_text="Ce que vous pouvez faire maintenant.")
    corrections = serializers.SerializerMethodField(
        help_text="Les actions qui corrigent ce qui a été constaté."
    )
    client = serializers.IntegerField(
        source="fiche_client_id", allow_null=True, help_text="Voir `clients/`."
    )
    reference_envoyee = serializers.CharField(help_text="`reference`, ou à défaut `CHF-` et l’id.")
    date_applicable = serializers.DateField(
        source="echeance",
        allow_null=True,
        help_text="La date d’effet, sinon celle du rendez-vous, sinon la date demandée.",
    )
    a_faire = serializers.SerializerMethodField(
        help_text="Ce que la demande attend d’une personne."
    )
    en_cours = serializers.BooleanField(help_text="Un appel à OMEGA est en route : relisez.")
    responsable = serializers.SerializerMethodField()
    controles = serializers.SerializerMethodField(help_text="Nul une fois la demande envoyée.")
    recevabilite = serializers.SerializerMethodField()
    rendez_vous = serializers.SerializerMethodField()
    bon_intervention = serializers.SerializerMethodField(help_text="Ce que lira le technicien.")
    erreurs_omega = ConstatSerializer(many=True)
    remarques_omega = ConstatSerializer(many=True)
    creneaux = CreneauSerializer(many=True)
    visites = CreneauSerializer(many=True, help_text="Interventions électricité à jumeler.")

    class Meta(ChfSerializer.Meta):
        fields = [
            *("id", "etat", "version", "actions", "en_cours", "alerte", "numero", "code_retour"),
            *ChfSerializer.Meta.fields,
            *("controles", "recevabilite", "erreurs_omega", "remarques_omega", "creneaux"),
            *("visites", "rendez_vous", "bon_intervention", "date_effet", "motif", "responsable"),
            *("creee_le", "modifie_le", "effacee_le", "client", "autorisation", "corrections"),
            *("a_faire", "reference_envoyee", "date_souhaitee", "date_applicable", "prete_le"),
            *("consentement_retire_le", "dialogue_ouvert_le", "numero_conteste", *effets.CHAMPS),
        ]
        extra_kwargs = {name: {"read_only": True} for name in ("numero", "version", "alerte")}

    @extend_schema_field(serializers.ListField(child=serializers.ChoiceField(etats.HUMAINES)))
    def get_actions(self, demande: Demande) -> list[str]:
        return [each.value for each in access.permises(demande, self.context["request"].user)]

    @extend_schema_field(serializers.ListField(child=serializers.ChoiceField(etats.HUMAINES)))
    def get_corrections(self, demande: Demande) -> list[str]:
        return [each.value for each in access.corrections(demande, self.context["request"].user)]

    def get_a_faire(self, demande: Demande) -> str:
        return files.a_faire(demande)

    def get_responsable(self, demande: Demande) -> str | None:
        return name_for(self.context["request"].user, demande.responsable)

    @extend_schema_field(BilanSerializer(allow_null=True))
    def get_controles(self, demande: Demande) -> Any:
        if demande.etat not in etats.MODIFIABLES:
            return None
        return BilanSerializer(controles.bilan(demande, self.context["regles"]())).data

    @extend_schema_field(RecevabiliteSerializer(allow_null=True))
    def get_recevabilite(self, demande: Demande) -> Any:
        return RecevabiliteSerializer(demande).data if demande.verifiee_le else None

    @extend_schema_field(RendezVousSerializer(allow_null=True))
    def get_rendez_vous(self, demande: Demande) -> Any:
        return RendezVousSerializer(demande).data if demande.rdv_date else None

    def get_bon_intervention(self, demande: Demande) -> str:
        return releve.bon_intervention(demande.saisie())


class ChangementAFacturerSerializer(serializers.Serializer[Any]):
    """Ce dont la facturation a besoin. Le webhook `demande.facturation` a les mêmes champs."""

    demande = serializers.IntegerField()
    version = serializers.IntegerField()
    etat = serializers.ChoiceField(Etat.choices)

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for each in facturation.DONNEES:
            if each.nom in ("client", "car_kwh", "cja_annuelle", "index_depart"):
                fields[each.nom] = serializers.IntegerField(allow_null=True, help_text=each.libelle)
            elif each.nom == "date_effet":
                fields[each.nom] = serializers.DateField(allow_null=True, help_text=each.libelle)
            else:
                fields[each.nom] = serializers.CharField(allow_blank=True, help_text=each.libelle)
        return fields


class EffetConstateSerializer(serializers.Serializer[Any]):
    pce = serializers.CharField()
    demande = serializers.IntegerField(allow_null=True)
    constate = serializers.BooleanField()
    code = serializers.CharField(allow_blank=True, help_text="La cause d’un refus.")
    message = serializers.CharField(allow_blank=True)


class EffetsConstatesSerializer(serializers.Serializer[Any]):
    results = EffetConstateSerializer(many=True)


class EtapeSerializer(serializers.ModelSerializer[Etape]):
    utilisateur = serializers.SerializerMethodField()
    operation = serializers.SerializerMethodField(help_text="L’opération d’OMEGA, s’il y en a une.")

    class Meta:
        model = Etape
        fields = [
            *("id", "horodatage", "action", "depuis", "vers", "utilisateur", "note", "operation"),
            *("type_retour", "code_retour", "messages", "duree_ms"),
        ]

    def get_utilisateur(self, etape: Etape) -> str | None:
        return name_for(self.context["request"].user, etape.user)

    def get_operation(self, etape: Etape) -> str | None:
        return wire.OPERATIONS.get(etape.operation)


class BaremeSerializer(serializers.ModelSerializer[Bareme]):
    class Meta:
        model = Bareme
        exclude = ["id"]


class PlageSerializer(serializers.ModelSerializer[Plage]):
    class Meta:
        model = Plage
        fields = ["code", "libelle", "debut", "fin"]


class ReferentielSerializer(serializers.Serializer[Any]):
    cads = serializers.ListField(child=serializers.CharField())
    plages = PlageSerializer(many=True)
    baremes = BaremeSerializer(many=True)
