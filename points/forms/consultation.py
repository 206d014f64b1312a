from django import forms

from portal import identifiers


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
