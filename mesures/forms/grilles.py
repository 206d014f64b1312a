"""What an admin types each August: a grid's coefficients, and a winter's mobile peak."""

import datetime as dt
import re
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import capfirst

from mesures.models.turpe import GrilleTurpe, HiverMobile
from mesures.turpe.formules import SAISON_HAUTE
from mesures.turpe.grilles import COEFFICIENTS
from points.regles import horaires
from portal.ui import french
from portal.ui.forms import FrenchDateField, NumberInput

SUNDAY = 6
# Far above any real price, so that a slipped comma or a wrong unit is caught.
CEILINGS = {"c€/kWh": 100, "c€/kvarh": 100, "": 2}


class FrenchDecimalField(forms.DecimalField):
    widget = NumberInput

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):
            return french.parse_number(value) if value.strip() else None
        return super().to_python(value)


def field_name(key: str) -> str:
    return key.replace(".", "_")


class GrilleBaseForm(forms.ModelForm[GrilleTurpe]):
    debut = FrenchDateField(label="Premier jour", widget=forms.DateInput(format="%d/%m/%Y"))
    dernier_jour = FrenchDateField(
        help_text="En général le 31 juillet suivant.", widget=forms.DateInput(format="%d/%m/%Y")
    )

    class Meta:
        model = GrilleTurpe
        fields = ["nom", "debut", "dernier_jour", "source", "seconde_main", "jours_par_an"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for key, value in self.instance.coefficients.items():
            self.initial[field_name(key)] = Decimal(value)

    def save(self, commit: bool = True) -> GrilleTurpe:
        typed = {key: self.cleaned_data.get(field_name(key)) for key in COEFFICIENTS}
        self.instance.coefficients = {k: str(v) for k, v in typed.items() if v is not None}
        return super().save(commit)


# One field for each coefficient.
GrilleForm = type(
    "GrilleForm",
    (GrilleBaseForm,),
    {
        field_name(key): FrenchDecimalField(
            label=capfirst(each.libelle),
            help_text=each.unite,
            required=not each.facultatif,
            min_value=0,
            max_value=CEILINGS.get(each.unite, 10_000),
            decimal_places=6,
        )
        for key, each in COEFFICIENTS.items()
    },
)


class JoursField(forms.Field):
    widget = forms.Textarea

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(map(french.format_day, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[dt.date]:
        typed = re.split(r"[\n;,\t]|(?<=\d{4}) +(?=\d\d?[/.-])", value or "")
        return sorted({french.parse_date(each) for each in typed if each.strip()})


class HiverForm(forms.ModelForm[HiverMobile]):
    jours = JoursField(
        required=False,
        help_text="Les jours annoncés par RTE, un par ligne. Complétez la liste au fil de l’hiver.",
    )

    class Meta:
        model = HiverMobile
        fields = ["annee", "plages", "jours", "source"]

    def clean_plages(self) -> str:
        if horaires.parse(self.cleaned_data["plages"]) is None:
            raise ValidationError("Écrivez les heures sous la forme « 7h-15h et 18h-20h ».")
        return str(self.cleaned_data["plages"])

    def clean_jours(self) -> list[dt.date]:
        jours: list[dt.date] = self.cleaned_data["jours"]
        year = self.cleaned_data.get("annee")
        for jour in jours if year else ():
            if jour.month not in SAISON_HAUTE or jour.year - (jour.month < 7) != year:
                raise ValidationError(
                    f"Le {french.format_day(jour)} n’est pas entre novembre {year} et mars suivant."
                )
            if jour.weekday() == SUNDAY:
                raise ValidationError(f"Le {french.format_day(jour)} est un dimanche.")
        return jours
