from django import forms
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import ValidationError

from portal.accounts.models import Organisation, User
from portal.accounts.roles import DROITS, Droit, Role
from portal.api.jetons.views import lifetime_field
from portal.webhooks.destination import validate_url
from portal.webhooks.models import Event


class PartenaireForm(forms.Form):
    nom = forms.CharField(label="Nom de l’organisation", max_length=120)
    sur_validation = forms.TypedChoiceField(
        label="Ses autorisations",
        widget=forms.RadioSelect,
        coerce=lambda choice: choice == "validation",
        initial="validation",
        choices=[
            ("validation", "Sur validation : un gestionnaire accepte chacune, preuve à l’appui"),
            ("declaration", "Sur déclaration : elles valent dès leur enregistrement"),
        ],
    )
    username = forms.CharField(
        label="Identifiant", max_length=150, validators=[UnicodeUsernameValidator()]
    )
    email = forms.EmailField(
        label="Adresse e-mail",
        required=False,
        help_text="Pour choisir un mot de passe, si ce compte doit aussi ouvrir le portail.",
    )
    duree = lifetime_field()
    droits = forms.MultipleChoiceField(
        label="Limiter le jeton à certains droits",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        choices=[(each.value, each.label) for each in Droit if each in DROITS[Role.PARTENAIRE]],
        help_text="Sans choix, le jeton a tous les droits d’un partenaire.",
    )
    url = forms.CharField(
        label="Adresse du webhook",
        required=False,
        max_length=500,
        validators=[validate_url],
        help_text="Un envoi d’essai y partira aussitôt.",
    )
    evenements = forms.MultipleChoiceField(
        label="Limiter à certains événements",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        choices=[(each.value, each.label) for each in Event if each != Event.ESSAI],
        help_text="Sans choix, tous les événements sont envoyés.",
    )

    def clean_nom(self) -> str:
        nom = " ".join(self.cleaned_data["nom"].split())
        if Organisation.objects.filter(nom__iexact=nom).exists():
            raise ValidationError("Une organisation porte déjà ce nom.")
        return nom

    def clean_username(self) -> str:
        if User.objects.filter(username__iexact=self.cleaned_data["username"]).exists():
            raise ValidationError("Un compte porte déjà cet identifiant.")
        return self.cleaned_data["username"]

    def clean_email(self) -> str:
        email = self.cleaned_data["email"]
        if email and User.objects.filter(email__iexact=email).exists():
            raise ValidationError("Un compte a déjà cette adresse e-mail.")
        return email

    def clean(self) -> None:
        if self.cleaned_data.get("evenements") and self.cleaned_data.get("url") == "":
            self.add_error("url", "Indiquez où envoyer ces événements.")
