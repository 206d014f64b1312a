"""A TURPE calculation's input, and the costs that the API gives. Euros are decimal strings."""

import datetime as dt
import re
from decimal import Decimal, InvalidOperation
from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from mesures.periode import Periode
from mesures.turpe import facture
from mesures.turpe.facture import Cout, DepassementsDuMois, Quantites
from mesures.turpe.formules import FORMULES, TurpeError, formule_of, souscrire
from mesures.turpe.grilles import Bareme
from portal.ui import french

LARGEST = 10**11
NUMBER = {"type": "number", "minimum": 0}
BY_CLASS = {"type": "object", "additionalProperties": NUMBER}
IN_ORDER = {"type": "array", "items": NUMBER}


def _number(data: Any, unit: str = "") -> Decimal:
    """A JSON number, a decimal string, or one written the French way, perhaps with its unit."""
    if isinstance(data, str):
        data = re.sub(rf"(?i)(?:{unit})$", "", data.strip())
    if isinstance(data, bool) or not isinstance(data, int | float | str | Decimal):
        raise serializers.ValidationError("Un nombre est attendu.")
    try:
        number = Decimal(str(data))
    except InvalidOperation:
        number = french.parse_number(str(data))
    if not number.is_finite() or not 0 <= number <= LARGEST:
        limit = french.format_number(LARGEST)
        raise serializers.ValidationError(f"Un nombre de 0 à {limit} est attendu.")
    return round(number, 9).normalize() + 0


@extend_schema_field(NUMBER)
class Nombre(serializers.Field):
    def to_internal_value(self, data: Any) -> Decimal:
        return _number(data)

    def to_representation(self, value: Decimal) -> int | float:
        return int(value) if value == int(value) else float(round(value, 6))


def _by_class(data: dict[str, Any], unit: str) -> dict[str, Decimal]:
    """A class left empty, as in a spreadsheet's row, is one that is not given."""
    return {name: _number(value, unit) for name, value in data.items() if value not in (None, "")}


@extend_schema_field({"oneOf": [NUMBER, BY_CLASS, IN_ORDER]})
class Puissances(serializers.Field):
    UNIT = "kVA|kW"

    def to_internal_value(self, data: Any) -> Decimal | dict[str, Decimal] | list[Decimal]:
        if isinstance(data, dict):
            return _by_class(data, self.UNIT)
        if isinstance(data, str) and "/" in data:
            data = data.split("/")
        if isinstance(data, list):
            return [_number(each, self.UNIT) for each in data]
        return _number(data, self.UNIT)


@extend_schema_field(BY_CLASS)
class Energies(serializers.Field):
    def to_internal_value(self, data: Any) -> dict[str, Decimal]:
        return _by_class(data if isinstance(data, dict) else {"BASE": data}, "kWh")


@extend_schema_field({"oneOf": [NUMBER, BY_CLASS]})
class Heures(serializers.Field):
    """An hour of overrun has one price, whatever its class."""

    UNIT = "h|heures?"

    def to_internal_value(self, data: Any) -> Decimal:
        if isinstance(data, dict):
            return sum(_by_class(data, self.UNIT).values(), Decimal(0))
        return _number(0 if data == "" else data, self.UNIT)


class Jour(serializers.DateField):
    def to_internal_value(self, value: Any) -> dt.date:
        if not isinstance(value, str):
            raise serializers.ValidationError("Une date est attendue, sous la forme aaaa-mm-jj.")
        return french.parse_date(value)


def euros(help_text: str = "", **kwargs: Any) -> serializers.DecimalField:
    return serializers.DecimalField(20, 2, True, help_text=help_text or None, **kwargs)


class EcartsSerializer(serializers.Serializer[Any]):
    mois = Jour(help_text="Un jour quelconque du mois.")
    classe = serializers.CharField()
    ecarts_kw = serializers.ListField(
        child=Nombre(), max_length=4500, help_text="L’excès de chaque pas de 10 minutes."
    )


class CalculTurpeSerializer(serializers.Serializer[Any]):
    formule = serializers.CharField(help_text=", ".join(FORMULES))
    debut = Jour()
    fin = Jour(help_text="Exclue.")
    puissances = Puissances(
        help_text="En kVA, ou en kW en HTA : un nombre, ou un par classe, nommée ou dans l’ordre."
    )
    energies_kwh = Energies(help_text="Par classe. HPE et HCE valent HPB et HCB.")
    heures_depassement = Heures(required=False, allow_null=True, help_text="En BT > 36 kVA.")
    depassements = EcartsSerializer(many=True, required=False, help_text="En HTA.")
    reactif_kvarh = Nombre(
        required=False, help_text="En HTA : tout le réactif soutiré en P et HPH."
    )
    reactif_facturable_kvarh = Nombre(required=False, help_text="Ou sa seule part facturable.")
    reactif_injecte_kvarh = Nombre(required=False, help_text="Sa part facturable, en HCB.")
    douziemes = serializers.BooleanField(
        default=False, help_text="Parts fixes par douzièmes, et non au prorata des jours."
    )
    card = serializers.BooleanField(
        default=False, help_text="Contrat direct avec Enedis, et non contrat unique."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A misspelt optional field would silently leave a charge out."""
        if unknown := sorted(set(self.initial_data) - set(self.fields)):
            message = f"Champ inconnu : {french.quoted(unknown[0])}."
            raise serializers.ValidationError(f"{message} Champs : {', '.join(self.fields)}.")
        return attrs

    def cout(self, bareme: Bareme) -> Cout:
        data = self.validated_data
        names = ("heures_depassement", *(name for name in data if name.startswith("reactif")))
        quantites = Quantites(
            data["energies_kwh"],
            depassements=[
                DepassementsDuMois(each["mois"], each["classe"], each["ecarts_kw"])
                for each in data.get("depassements", ())
            ],
            **{name: data[name] for name in names if data.get(name)},
        )
        try:
            return facture.facturer(
                bareme,
                souscrire(formule_of(data["formule"]), data["puissances"]),
                Periode(data["debut"], data["fin"]),
                quantites,
                douziemes=data["douziemes"],
                card=data["card"],
            )
        except TurpeError as error:
            if error.champ:
                raise ValidationError({error.champ: error.message}) from error
            raise


class GrilleTurpeSerializer(serializers.Serializer[Any]):
    nom = serializers.CharField()
    debut = serializers.DateField(source="periode.debut")
    fin = serializers.DateField(source="periode.fin")
    source = serializers.CharField()  # type: ignore[assignment]
    seconde_main = serializers.BooleanField()


class CoefficientsTurpeSerializer(GrilleTurpeSerializer):
    coefficients = serializers.DictField(child=serializers.CharField())
    source_unique = serializers.ListField(
        child=serializers.CharField(), help_text="Les coefficients que rien ne recoupe."
    )


class LigneTurpeSerializer(serializers.Serializer[Any]):
    composante = serializers.CharField()
    debut = serializers.DateField(source="periode.debut")
    fin = serializers.DateField(source="periode.fin")
    classe = serializers.CharField(allow_blank=True)
    quantite = Nombre(help_text="Années, kWh, heures, kvarh, ou euros pour la CTA.")
    prix = serializers.CharField(help_text="En €/an, c€/kWh, €/h, c€/kvarh ou %.")
    montant = euros()


class MontantsSerializer(serializers.Serializer[Any]):
    """Of a `Cout`, or of anything that has its `souscription` and `montants`."""

    formule = serializers.CharField(source="souscription.formule.code")
    libelle = serializers.CharField(source="souscription.formule.libelle")
    puissances = serializers.DictField(child=Nombre(), source="souscription.par_classe")
    unite = serializers.CharField(source="souscription.formule.unite")
    gestion = euros(source="montants.gestion")
    comptage = euros(source="montants.comptage")
    puissance = euros(source="montants.puissance")
    energie = euros(source="montants.energie")
    depassement = euros(source="montants.depassement")
    reactif = euros(source="montants.reactif")
    total = euros("La somme des composantes, hors CTA et TVA.", source="montants.total")
    cta = euros(source="montants.cta")


class CoutTurpeSerializer(MontantsSerializer):
    lignes = LigneTurpeSerializer(many=True)
    grilles = GrilleTurpeSerializer(many=True)
    avertissements = serializers.ListField(child=serializers.CharField())
