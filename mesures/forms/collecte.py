import datetime as dt
from typing import Any

from django import forms

from mesures.periode import DAY, Periode
from mesures.series import CadreAcces, Sens, SerieKey, TypeMesure
from portal.ui.forms import FrenchDateField


def choice_value(key: SerieKey) -> str:
    parts = [key.type, key.grandeur, key.sens, key.pas, "CORRIGEES" if key.corrigees else ""]
    return "-".join(filter(None, parts))


class CollecteForm(forms.Form):
    """One series among those that the point can have. People name the last day, not the next."""

    debut = FrenchDateField(label="Du")
    dernier_jour = FrenchDateField(label="Au (inclus)")
    service_acces = forms.BooleanField(
        label="Passer par un service d’accès déjà souscrit auprès d’Enedis", required=False
    )

    def __init__(self, data: Any, *, keys: list[SerieKey], today: dt.date, version: int) -> None:
        super().__init__(data, initial={"debut": today - 7 * DAY, "dernier_jour": today - DAY})
        self.keys = {choice_value(key): key for key in keys}
        consumes = any(key.sens == Sens.SOUTIRAGE for key in keys)
        groups: dict[str, list[tuple[str, str]]] = {str(type.label): [] for type in TypeMesure}
        for value, key in self.keys.items():
            title = str(TypeMesure(key.type).label)
            if consumes and key.sens == Sens.INJECTION:
                title = "Si le site produit aussi"
            groups.setdefault(title, []).append((value, str(key)))
        self.fields["serie"] = forms.ChoiceField(
            label="Mesure",
            choices=[(title, choices) for title, choices in groups.items() if choices],
            error_messages={"invalid_choice": "Cette mesure n’est pas disponible pour ce point."},
        )
        if version == 2:
            del self.fields["service_acces"]

    @property
    def key(self) -> SerieKey:
        return self.keys[self.cleaned_data["serie"]]

    @property
    def periode(self) -> Periode:
        last = min(self.cleaned_data["dernier_jour"], dt.date.max - DAY)
        return Periode(self.cleaned_data["debut"], last + DAY)

    @property
    def cadre_acces(self) -> str:
        return CadreAcces.SERVICE_ACCES.value if self.cleaned_data.get("service_acces") else ""
