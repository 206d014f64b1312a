"""One form for each action of a request's page. Fields are named as the services' arguments."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from django import forms

from demandes import saisie
from demandes.codes import NatureIndex, Sens, SiRendezVous
from demandes.models import Plage
from demandes.services.constats import Situation
from portal.ui.forms import FrenchDateField, NumberInput


class ActionForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)

    def arguments(self) -> dict[str, Any]:
        return self.cleaned_data


class ConfirmableForm(ActionForm):
    confirmer = forms.BooleanField(required=False, widget=forms.HiddenInput)


class PlageField(forms.ChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(label="Plage horaire", choices=self._plages, **options)

    @staticmethod
    def _plages() -> list[tuple[str, str]]:
        plages = Plage.objects.filter(active=True)
        return [("", "Choisir…"), *((plage.code, str(plage)) for plage in plages)]


class TextField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return saisie.texte(value or "")


class CreneauForm(ConfirmableForm):
    """One of the slots on show, posted as its date and code."""

    creneau = TextField(label="Créneau", error_messages={"required": "Choisissez un créneau."})

    def clean_creneau(self) -> tuple[dt.date, str]:
        date, _, plage = self.cleaned_data["creneau"].partition(" ")
        return saisie.date(date), plage

    def arguments(self) -> dict[str, Any]:
        arguments = dict(self.cleaned_data)
        arguments["date"], arguments["plage"] = arguments.pop("creneau")
        return arguments


class PropositionForm(ConfirmableForm):
    date = FrenchDateField(label="Autre date")
    plage = PlageField()


class PageForm(ActionForm):
    sens = forms.ChoiceField(choices=Sens.choices)


class MotifForm(ActionForm):
    motif = TextField(label="Motif", required=False, max_length=255)


class EnvoiForm(ConfirmableForm):
    si_rendez_vous = forms.ChoiceField(choices=SiRendezVous.choices, required=False)

    def clean_si_rendez_vous(self) -> str:
        return self.cleaned_data["si_rendez_vous"] or SiRendezVous.DEMANDER


class SaisieField(forms.CharField):
    """Read by one of the functions of `saisie`, as in the wizard and the API."""

    def __init__(self, lire: Callable[[Any], Any], *, vide: Any = None, **options: Any) -> None:
        super().__init__(required=False, **options)
        self.lire, self.vide = lire, vide

    def to_python(self, value: Any) -> Any:
        return self.lire(value) if value and value.strip() else self.vide

    def run_validators(self, value: Any) -> None:
        """Does nothing, because `lire` has already validated the value."""


class EffetForm(ConfirmableForm):
    date = FrenchDateField(label="Date d’effet")
    index_depart = SaisieField(saisie.index, label="Index de départ (m³)", widget=NumberInput)
    nature_index = forms.ChoiceField(
        label="Nature de l’index",
        required=False,
        choices=[("", "Selon l’option demandée"), *NatureIndex.choices],
    )
    car_retenue_kwh = SaisieField(saisie.car, label="CAR retenue (kWh/an)", widget=NumberInput)
    profil_retenu = SaisieField(saisie.profil, vide="", label="Profil retenu")


class ReglementForm(ConfirmableForm):
    use_required_attribute = False

    situation = forms.ChoiceField(
        label="Ce que montre OMEGA", choices=Situation.choices, widget=forms.RadioSelect
    )
    numero = TextField(label="Numéro de la demande", required=False, max_length=64)
    date = FrenchDateField(label="Date affichée", required=False)
    plage = PlageField(required=False)
