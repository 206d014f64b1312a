import datetime as dt
from typing import Any

from django import forms

from mesures.analyse.agregats import Maille
from mesures.periode import DAY
from mesures.series import Sens
from portal.errors import PortalError
from portal.ui.forms import FrenchDateField
from portal.ui.spreadsheets import Format


class PeriodeForm(forms.Form):
    """People name the last day, not the one after."""

    du = FrenchDateField(label="Du", required=False)
    au = FrenchDateField(label="Au (inclus)", required=False)

    def clean(self) -> dict[str, Any]:
        du, au = self.cleaned_data.get("du"), self.cleaned_data.get("au")
        if du and au and au < du:
            self.add_error("au", "Le dernier jour ne peut pas précéder le premier.")
        return self.cleaned_data

    @property
    def bornes(self) -> tuple[dt.date | None, dt.date | None]:
        """No bounds while either is wrong."""
        if self.errors:
            return None, None
        au = self.cleaned_data["au"]
        return self.cleaned_data["du"], au and au + DAY

    def require_valid(self) -> None:
        for name, errors in self.errors.items():
            raise PortalError(f"{self[name].label} : {errors[0]}")


class ChoixForm(PeriodeForm):
    sens = forms.ChoiceField(choices=Sens.choices, required=False)
    corrigees = forms.NullBooleanField()


class SerieForm(PeriodeForm):
    serie = forms.IntegerField(label="Série")


class ExportForm(SerieForm):
    maille = forms.ChoiceField(label="Détail", choices=Maille.choices)
    format = forms.ChoiceField(label="Format", choices=Format.choices)


class ExportRegistreForm(ChoixForm):
    maille = forms.ChoiceField(label="Détail", choices=Maille.choices)
    format = forms.ChoiceField(label="Format", choices=Format.choices)


class SitesForm(PeriodeForm):
    seule = forms.BooleanField(required=False)
