"""What the pages ask. The rules themselves are in the services."""

import re
from typing import Any

from django import forms

from points.models import Portee, TypeClient
from points.regles import declaration
from points.services import autorisations
from portal import identifiers
from portal.ui.forms import FrenchDateField

# A comma separates, except in a number that a spreadsheet wrote as 3,00016E+13.
_SEPARATOR = re.compile(r"[\r\n\t;|/]|,(?!\d{1,15}[Ee]\+?\d)")
ACCEPTED_FILES = ".pdf,.jpg,.jpeg,.png,.webp,.tif,.tiff,.heic"


def split_points(typed: str) -> list[str]:
    """A space may stand inside an identifier or between two. Flawed ones are returned as typed."""
    found = []
    for chunk in _SEPARATOR.split(typed):
        pending: list[str] = []
        compact = ""
        for word in chunk.split():
            pending.append(word)
            compact += identifiers.compact(word)
            if len(compact) >= 14 or identifiers.PCE.fullmatch(compact):
                found.append(" ".join(pending))
                pending, compact = [], ""
        if compact:
            found.append(" ".join(pending))
    return found


class ConsultationForm(forms.Form):
    prm = forms.CharField(
        label="PRM",
        max_length=100,
        help_text="14 chiffres, avec ou sans espaces. Il figure sur la facture, parfois sous le "
        "nom de PDL, et sur l’écran du compteur Linky.",
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "off", "autofocus": True}),
    )

    def clean_prm(self) -> str:
        return identifiers.clean_prm(self.cleaned_data["prm"])


class AutorisationForm(forms.Form):
    client_type = forms.ChoiceField(
        label="Le client est", choices=TypeClient.choices, widget=forms.RadioSelect
    )
    client_nom = forms.CharField(label="Nom du client", max_length=declaration.MAX_TEXT)
    client_siret = forms.CharField(label="SIRET", required=False, max_length=40)
    signataire = forms.CharField(
        label="Signataire", required=False, max_length=declaration.MAX_TEXT
    )
    points = forms.CharField(
        label="PRM ou PCE",
        help_text="Un par ligne : une colonne de tableur se colle telle quelle.",
        widget=forms.Textarea({"rows": 2, "spellcheck": "false"}),
    )
    portees = forms.MultipleChoiceField(
        label="Ce que le client autorise",
        choices=Portee.choices,
        widget=forms.CheckboxSelectMultiple,
    )
    signee_le = FrenchDateField(label="Signée le")
    expire_le = FrenchDateField(label="Valable jusqu’au")
    titulaire_depuis = FrenchDateField(
        label="Titulaire depuis le", help_text="Rien d’antérieur ne sera montré."
    )
    preuve_reference = forms.CharField(
        label="Référence de la preuve",
        max_length=declaration.MAX_TEXT,
        help_text="Numéro du mandat ou de l’appel enregistré.",
    )
    fichier = forms.FileField(
        label="Document signé",
        required=False,
        help_text="PDF ou image. Il peut être joint plus tard.",
        # Kept across an answer with errors, which cannot give a file back.
        widget=forms.FileInput({"accept": ACCEPTED_FILES, "hx-preserve": "true"}),
    )

    def clean_points(self) -> list[str]:
        return split_points(self.cleaned_data["points"])

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("client_type") == TypeClient.PERSONNE:
            # These fields are out of sight for a person.
            self.cleaned_data |= {"client_siret": "", "signataire": ""}
        return self.cleaned_data


class RevocationForm(forms.Form):
    motif = forms.CharField(
        label="Motif", max_length=autorisations.MAX_MOTIF, widget=forms.Textarea({"rows": 2})
    )
    saisie_erronee = forms.BooleanField(
        label="C’est une erreur de saisie, et non un retrait du client", required=False
    )
