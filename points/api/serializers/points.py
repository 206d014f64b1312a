"""Points in the API. The fiche's fields come from its layout, so none can be left out."""

import copy
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request

from points.fiche import layout, values
from points.fiche.layout import Bloc
from points.models import Changement
from points.selectors.reading import EtatAcces, Lecture
from portal import identifiers

PROTECTED = "Nul sans autorisation `donnees_contractuelles`."
EXAMPLE_PRM = "10000000000002"


def validated(kind: type[serializers.Serializer[Any]], request: Request) -> dict[str, Any]:
    asked = kind(data=request.data)
    asked.is_valid(raise_exception=True)
    return dict(asked.validated_data)


class PrmField(serializers.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(help_text="14 chiffres ; les espaces sont admis.", **kwargs)

    def to_internal_value(self, data: Any) -> str:
        return identifiers.clean_prm(super().to_internal_value(data))


class CodeSerializer(serializers.Serializer[values.Code]):
    code = serializers.CharField()
    libelle = serializers.CharField()


class QuantiteSerializer(serializers.Serializer[values.Quantite]):
    valeur = serializers.FloatField()
    unite = serializers.CharField()


_FIELDS: dict[values.Kind, Callable[..., Any]] = {
    values.TEXT: serializers.CharField,
    values.CODE_ATTRIBUTE: serializers.CharField,
    values.BOOLEAN: serializers.BooleanField,
    values.INTEGER: serializers.IntegerField,
    values.DATE: serializers.DateField,
    values.TIME: serializers.CharField,
    values.CODE: CodeSerializer,
    values.QUANTITE: QuantiteSerializer,
    values.SECRET: partial(serializers.CharField, help_text="Toujours masquée."),
}
# Generated clients know these blocks by their released names.
_SCHEMA_NAMES = {"releve": "Releve"}


def _fields(bloc: Bloc, owner: str = "") -> dict[str, Any]:
    def options(part: layout.Champ | Bloc) -> dict[str, Any]:
        source = {"source": f"{owner}.{part.name}"} if owner else {}
        return source | ({"help_text": PROTECTED} if part.protected else {})

    fields = {c.name: _FIELDS[c.kind](allow_null=True, **options(c)) for c in bloc.champs}
    for child in bloc.blocs:
        name = _SCHEMA_NAMES.get(child.name, child.model.__name__)
        nested = type(f"{name}Serializer", (serializers.Serializer,), _fields(child))
        fields[child.name] = nested(
            many=bool(child.key), allow_null=not child.key, **options(child)
        )
    return fields


_FICHE = _fields(layout.POINT, "fiche")

_PLAIN: dict[values.Kind, Callable[[Any], Any]] = {
    values.DATE: str,
    values.TIME: str,
    values.SECRET: str,
    values.CODE: lambda each: {"code": each.code, "libelle": each.libelle},
    values.QUANTITE: lambda each: {"valeur": float(each.valeur), "unite": each.unite},
}


def _plain(bloc: Bloc, row: layout.Fiche) -> dict[str, Any]:
    """What `_fields` would give. A page of points holds too many fields to go through DRF's."""
    document = {}
    for champ in bloc.champs:
        value, convert = row[champ.name], _PLAIN.get(champ.kind)
        document[champ.name] = convert(value) if convert and value is not None else value
    for child in bloc.blocs:
        rows = [_plain(child, each) for each in layout.rows(child, row)]
        document[child.name] = rows if child.key else next(iter(rows), None)
    return document


class EchecSerializer(serializers.Serializer[Any]):
    le = serializers.DateTimeField(source="echec_le")
    code_operateur = serializers.CharField(source="echec_code")
    message = serializers.CharField(source="echec_message")


class _HeaderSerializer(serializers.Serializer[Lecture]):
    prm = serializers.CharField(source="point.prm")
    acces = serializers.ChoiceField(EtatAcces.choices)
    autorisation = serializers.IntegerField(source="autorisation.pk", allow_null=True)
    client = serializers.IntegerField(source="autorisation.client_id", allow_null=True)
    site = serializers.CharField(
        source="point.site", allow_null=True, help_text="Le nom que votre organisation lui donne."
    )
    fourni_par_nous = serializers.BooleanField(allow_null=True, help_text="Nul pour un partenaire.")
    consulte_le = serializers.DateTimeField(source="point.consulte_le", allow_null=True)
    protege_consulte_le = serializers.SerializerMethodField()
    dernier_echec = serializers.SerializerMethodField()
    modifie_le = serializers.DateTimeField(source="point.modifie_le")

    @extend_schema_field(serializers.DateTimeField(allow_null=True))
    def get_protege_consulte_le(self, lecture: Lecture) -> Any:
        seen = lecture.point.protege_consulte_le
        return (
            serializers.DateTimeField().to_representation(seen)
            if lecture.ouverte and seen
            else None
        )

    @extend_schema_field(EchecSerializer(allow_null=True))
    def get_dernier_echec(self, lecture: Lecture) -> Any:
        return EchecSerializer(lecture.point).data if lecture.point.echec_le else None


class PointSerializer(_HeaderSerializer):
    """Un point, filtré par la règle d’accès."""

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | copy.deepcopy(_FICHE)

    @cached_property
    def _header(self) -> _HeaderSerializer:
        return _HeaderSerializer()

    def to_representation(self, instance: Lecture) -> dict[str, Any]:
        return self._header.to_representation(instance) | _plain(layout.POINT, instance.fiche)


class ChangementSerializer(serializers.ModelSerializer[Changement]):
    class Meta:
        model = Changement
        fields = ["id", "champ", "libelle", "avant", "apres", "avant_le", "constate_le"]


class ConsultationSerializer(serializers.Serializer[None]):
    prm = PrmField()


class MarquageSerializer(serializers.Serializer[None]):
    fourni_par_nous = serializers.BooleanField()


class CleSerializer(serializers.Serializer[Any]):
    matricule = serializers.CharField(allow_blank=True, max_length=300)
    cle = serializers.CharField(read_only=True)
