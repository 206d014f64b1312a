"""Ordering access services, and choosing their files."""

from typing import Any

from django import forms

from mesures import types_service
from mesures.types_service import BRUTE, CORRIGEE, Frequence, TypeService
from portal.ui.forms import FrenchDateField

NO_FILES = ("", "Aucun fichier")


class ServicesForm(forms.Form):
    types = forms.MultipleChoiceField(
        label="Données",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Cochez au moins un service."},
    )
    fin = FrenchDateField(
        label="Fin",
        required=False,
        help_text="Sans date, le service suit l’autorisation et ses renouvellements.",
    )

    def __init__(self, *args: Any, types: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["types"]
        field.choices = [(type, TypeService(type).label) for type in types]


class PublicationsForm(forms.Form):
    """One choice for each nature of file that this service can publish on this point."""

    def __init__(self, data: Any = None, *, type: str, small: bool | None, **kwargs: Any) -> None:
        super().__init__(data, auto_id=f"{type}_%s", **kwargs)
        for nature, label in ((BRUTE, "Mesures brutes"), (CORRIGEE, "Mesures corrigées")):
            if allowed := types_service.frequences(type, nature, small):
                choices = [NO_FILES, *((each, Frequence(each).label) for each in allowed)]
                self.fields[nature] = forms.ChoiceField(
                    label=label, choices=choices, required=False
                )
