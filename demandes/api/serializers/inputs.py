"""What the API takes. A CHF's fields are only described here: `demandes.saisie` reads them."""

import datetime as dt
from typing import Any

from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers

from demandes import saisie
from demandes.codes import NatureIndex, Sens, SiRendezVous
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.selectors import effets
from demandes.services.constats import Situation
from portal import identifiers


class DateField(serializers.DateField):
    def to_internal_value(self, value: Any) -> dt.date:
        return saisie.date(value)


class TextField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return saisie.texte(data)


class IndexField(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        return saisie.index(data)


class CarField(serializers.IntegerField):
    def to_internal_value(self, data: Any) -> int:
        return saisie.car(data)


class ProfilField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return saisie.profil(data)


class CjaJournaliereSerializer(serializers.Serializer[Any]):
    date = serializers.DateField(allow_null=True)
    valeur = serializers.IntegerField(allow_null=True, min_value=0, help_text="kWh/j")


class CjaMensuelleSerializer(serializers.Serializer[Any]):
    date = serializers.RegexField(r"^[0-9]{4}-[0-9]{2}$", allow_null=True, help_text="AAAA-MM")
    valeur = serializers.IntegerField(allow_null=True, min_value=0, help_text="kWh/j")


class ChfSerializer(serializers.ModelSerializer[Demande]):
    cja_mensuelle = CjaMensuelleSerializer(required=False, allow_null=True)
    cja_journalieres = CjaJournaliereSerializer(many=True, required=False, help_text="5 au plus.")

    class Meta:
        model = Demande
        fields = list(CHAMPS)
        validators: list[Any] = []


class ClientChoisiSerializer(serializers.Serializer[Any]):
    client = serializers.IntegerField(
        required=False, allow_null=True, help_text="Sa fiche complète le nom et les coordonnées."
    )


# Generated clients know this body and that of `envoyer` by their released names.
@extend_schema_serializer(component_name="Chf")
class CreationSerializer(ChfSerializer):
    client = ClientChoisiSerializer().fields["client"]

    class Meta(ChfSerializer.Meta):
        fields = [*CHAMPS, "client"]


class ControlesSerializer(ChfSerializer):
    class Meta(ChfSerializer.Meta):
        extra_kwargs = {"pce": {"required": False}}


class VersionSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(
        required=False, help_text="La version lue : 409 si la demande a changé depuis."
    )


class ModificationSerializer(ChfSerializer):
    version = VersionSerializer().fields["version"]

    class Meta(ChfSerializer.Meta):
        fields = [*CHAMPS, "version"]


class ConfirmationSerializer(VersionSerializer):
    confirmer = serializers.BooleanField(
        required=False, help_text="Passe outre les avertissements, qui donnent sinon un 409."
    )


@extend_schema_serializer(component_name="Confirmation")
class EnvoiSerializer(ConfirmationSerializer):
    si_rendez_vous = serializers.ChoiceField(
        SiRendezVous.choices,
        required=False,
        help_text="Ce que fait aussitôt le portail si GRDF ouvre une prise de rendez-vous.",
    )


class PropositionSerializer(ConfirmationSerializer):
    date = DateField()
    plage = TextField(max_length=20)


class AcceptationSerializer(ConfirmationSerializer):
    date = DateField(required=False, help_text="Un des `creneaux` ; à défaut, le `rendez_vous`.")
    plage = TextField(required=False, allow_blank=True, max_length=20)


class PageSerializer(VersionSerializer):
    sens = serializers.ChoiceField(Sens.choices)


class MotifSerializer(VersionSerializer):
    motif = TextField(required=False, allow_blank=True, max_length=255)


class ReglementSerializer(ConfirmationSerializer):
    situation = serializers.ChoiceField(Situation.choices, help_text="Ce que montre OMEGA.")
    numero = TextField(required=False, allow_blank=True, max_length=64)
    date = DateField(required=False, help_text="Celle du rendez-vous, ou la date demandée.")
    plage = TextField(required=False, allow_blank=True, max_length=20)


class EffetSerializer(ConfirmationSerializer):
    date = DateField(required=False, help_text="À défaut, la date programmée ou demandée.")
    index_depart = IndexField(required=False, allow_null=True, min_value=0, help_text="En m³.")
    nature_index = serializers.ChoiceField(
        NatureIndex.choices, required=False, help_text="À défaut, celle que suppose l’option."
    )
    car_retenue_kwh = CarField(
        required=False, allow_null=True, min_value=0, help_text="La CAR que montre OMEGA."
    )
    profil_retenu = ProfilField(
        required=False, allow_blank=True, help_text="Le profil que montre OMEGA."
    )


class EffetDuPceSerializer(EffetSerializer):
    pce = TextField(max_length=30)

    def validate_pce(self, typed: str) -> str:
        return identifiers.clean_pce(typed)


class EffetsSerializer(serializers.Serializer[Any]):
    effets = EffetDuPceSerializer(many=True, allow_empty=False, max_length=effets.MAX_EN_LOT)  # type: ignore[call-arg]
