"""Uploading published files, and ordering histories in bulk."""

import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from mesures.models import TypeCommande
from mesures.periode import DAY
from mesures.series import Sens
from portal import identifiers
from portal.ui.forms import FrenchDateField


class SeveralFilesInput(forms.FileInput):
    allow_multiple_selected = True


class SeveralFilesField(forms.FileField):
    widget = SeveralFilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(each, initial) for each in data or [None]]


class FichiersForm(forms.Form):
    fichier = SeveralFilesField(
        label="Fichiers publiés par Enedis",
        help_text="R63 à R67, en JSON ou en CSV, tels que reçus : nus, zippés ou chiffrés.",
        error_messages={"required": "Choisissez au moins un fichier."},
    )
    prm = forms.CharField(
        label="PRM",
        required=False,
        help_text="Seulement si Excel l’a abîmé dans le fichier (9,11164E+12).",
    )

    def clean_prm(self) -> str:
        typed = self.cleaned_data["prm"]
        return typed and identifiers.clean_prm(typed)


def pasted_prms(typed: str) -> list[str]:
    """One a line, or between commas or spaces; a PRM may itself be typed in groups."""
    prms = []
    for piece in re.split(r"[\n\r;\t]|,(?![0-9]+E)", typed, flags=re.IGNORECASE):
        digits = identifiers.compact(piece)
        if digits.isdecimal() and len(digits) > 14 and not len(digits) % 14:
            prms += [digits[at : at + 14] for at in range(0, len(digits), 14)]
        elif digits and digits != "PRM":
            prms.append(piece)
    return list(dict.fromkeys(map(identifiers.clean_prm, prms)))


class CommandeForm(forms.Form):
    prms = forms.CharField(
        label="PRM",
        widget=forms.Textarea({"rows": 5, "spellcheck": "false"}),
        help_text="Un par ligne. Ceux qu’aucune autorisation ne couvre seront laissés de côté.",
    )
    types = forms.MultipleChoiceField(
        label="Mesures",
        choices=TypeCommande.choices,
        initial=TypeCommande.values,
        widget=forms.CheckboxSelectMultiple,
    )
    debut = FrenchDateField(
        label="Du", required=False, help_text="Vide : 36 mois, et 24 pour les courbes."
    )
    dernier_jour = FrenchDateField(label="Au", required=False, help_text="Vide : jusqu’à hier.")
    sens = forms.ChoiceField(choices=[("", "Celui de chaque point"), *Sens.choices], required=False)
    corrigees = forms.BooleanField(
        label="Courbes corrigées, pour les points de plus de 36 kVA", required=False
    )

    def clean_prms(self) -> list[str]:
        if prms := pasted_prms(self.cleaned_data["prms"]):
            return prms
        raise ValidationError("Indiquez au moins un PRM.")

    def arguments(self) -> dict[str, Any]:
        """For `ordering.commander`."""
        arguments = dict(self.cleaned_data)
        last = arguments.pop("dernier_jour")
        return arguments | {"fin": last and last + DAY}
