"""Recording and revoking an authorisation."""

import datetime as dt
import re
from typing import Any

from django import forms
from django.utils.html import format_html_join

from points.forms.clients import ClientField, email_field, telephone_field
from points.models import PORTEES_ELECTRICITE, Mode, Portee, TypeClient
from points.regles import declaration, titulaire
from points.services import autorisations
from portal import identifiers, paris
from portal.accounts.models import User
from portal.ui.forms import FrenchDateField

# A comma separates, except in a number that a spreadsheet wrote as 3,00016E+13.
_SEPARATOR = re.compile(r"[\r\n\t;|/]|,(?!\d{1,15}[Ee]\+?\d)")
ACCEPTED_FILES = ".pdf,.jpg,.jpeg,.png,.webp,.tif,.tiff,.heic"
ACCEPTED_RECORDINGS = ".mp3,.wav,.ogg,.opus,.m4a"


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


def _by_mode(signe: str, electronique: str, oral: str) -> str:
    """A help text for each mode. The stylesheet shows that of the mode which is ticked."""
    texts = zip(Mode.values, (signe, electronique, oral), strict=True)
    return format_html_join("", '<span data-modes="{}">{}</span>', texts)


class TitulaireField(FrenchDateField):
    def to_python(self, value: Any) -> dt.date | None:
        if isinstance(value, str) and value.strip():
            return titulaire.lire(value, paris.today())
        return super().to_python(value)


class AutorisationForm(forms.Form):
    """With `user`, it offers their organisation's customers as the name is typed."""

    client_type = forms.ChoiceField(
        label="Le client est", choices=TypeClient.choices, widget=forms.RadioSelect
    )
    client_nom = forms.CharField(
        label="Nom du client",
        max_length=declaration.MAX_TEXT,
        widget=forms.TextInput({"autocomplete": "off"}),
    )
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
    signee_le = FrenchDateField(label="Accord donné le")
    expire_le = FrenchDateField(label="Valable jusqu’au")
    titulaire_depuis = TitulaireField(
        label="Titulaire depuis",
        widget=forms.DateInput(
            {"placeholder": "2019 ou 06/2019", "autocomplete": "off"}, "%d/%m/%Y"
        ),
        required=False,
        help_text="Une année ou un mois comptent pour leur dernier jour.",
    )
    mode = forms.ChoiceField(
        label="Comment il l’a donné", choices=Mode.choices, required=False, widget=forms.RadioSelect
    )
    preuve_reference = forms.CharField(
        label="Référence de la preuve",
        max_length=declaration.MAX_TEXT,
        help_text=_by_mode(
            "Le numéro du mandat, ou l’endroit où il est classé.",
            "Le numéro de la transaction chez le prestataire de signature.",
            "La référence de l’enregistrement de l’appel.",
        ),
    )
    fichier = forms.FileField(
        label="Fichier de la preuve",
        required=False,
        help_text=_by_mode(
            "Le document signé, en PDF ou en image. Il peut être joint plus tard.",
            "Le document et son certificat, en un PDF. Il peut être joint plus tard.",
            "L’enregistrement (MP3, WAV, Ogg ou M4A). Il peut être joint plus tard.",
        ),
        # Kept across an answer with errors, which cannot give a file back.
        widget=forms.FileInput(
            {"accept": f"{ACCEPTED_FILES},{ACCEPTED_RECORDINGS}", "hx-preserve": "true"}
        ),
    )

    def __init__(self, *args: Any, user: User | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if user:
            picker = ClientField(user=user, follows="client_nom", label="Client déjà connu")
            picker.widget.suggest(self.data.get("client_nom", "").replace("\0", ""))
            self.fields |= {
                "client": picker,
                "client_telephone": telephone_field("Téléphone"),
                "client_email": email_field(),
            }
            if self.data.get("client"):
                self.fields["client_nom"].required = self.fields["client_type"].required = False

    def clean_points(self) -> list[str]:
        return split_points(self.cleaned_data["points"])

    def clean(self) -> dict[str, Any]:
        """Fields that the other answers put out of sight do not count."""
        typed = self.cleaned_data
        if client := typed.get("client"):
            typed |= {
                "client_type": client.type,
                "client_nom": client.nom,
                "client_siret": client.siret or typed.get("client_siret", ""),
                "client_telephone": "",
                "client_email": "",
            }
        if typed.get("client_type") == TypeClient.PERSONNE:
            typed |= {"client_siret": "", "signataire": ""}
        if "portees" in typed and not set(typed["portees"]) & set(PORTEES_ELECTRICITE):
            self.errors.pop("titulaire_depuis", None)
            typed["titulaire_depuis"] = None
        elif "titulaire_depuis" not in self.errors and not typed.get("titulaire_depuis"):
            self.add_error("titulaire_depuis", declaration.NO_TITULAIRE)
        return typed


class RevocationForm(forms.Form):
    motif = forms.CharField(
        label="Motif", max_length=autorisations.MAX_MOTIF, widget=forms.Textarea({"rows": 2})
    )
    saisie_erronee = forms.BooleanField(
        label="C’est une erreur de saisie, et non un retrait du client", required=False
    )
