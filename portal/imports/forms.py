import datetime as dt
import io
from typing import IO, Any

from django import forms
from django.core.exceptions import ValidationError

from demandes import codes
from portal.imports import electricite
from portal.imports.models import Nature
from portal.ui import french
from portal.ui.forms import FrenchDateField


def _optional_choice(label: str, choices: list[tuple[str, Any]]) -> forms.ChoiceField:
    return forms.ChoiceField(
        label=label, required=False, choices=[("", "Selon le fichier"), *choices]
    )


class DepotForm(forms.Form):
    """Fields named after a column give that column's value wherever it is empty."""

    use_required_attribute = False
    OWN = ("fichier", "cellules", "collecter")

    fichier = forms.FileField(
        label="Fichier XLSX ou CSV",
        required=False,
        widget=forms.FileInput({"accept": ".xlsx,.xlsm,.csv,.tsv,.txt"}),
        help_text="100 000 lignes et 50 Mo au plus.",
    )
    cellules = forms.CharField(
        label="Ou collez des cellules",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 5, "wrap": "off", "spellcheck": "false"}),
        help_text="Copiées d’un tableur avec leurs en-têtes. Au-delà de 5 000 lignes, "
        "déposez plutôt le fichier.",
    )
    signee_le = FrenchDateField(label="Signée le", required=False)
    expire_le = FrenchDateField(label="Expire le", required=False)
    titulaire_depuis = FrenchDateField(label="Titulaire depuis", required=False)
    preuve_reference = forms.CharField(
        label="Référence de la preuve", required=False, max_length=200
    )

    def clean(self) -> None:
        given = [self.cleaned_data.get("fichier"), self.cleaned_data.get("cellules", "").strip()]
        if all(given):
            raise ValidationError("Déposez un fichier ou collez des cellules, mais pas les deux.")
        if not any(given) and not self.errors:
            self.add_error("fichier", "Choisissez un fichier, ou collez des cellules.")

    def source(self) -> tuple[IO[bytes], str]:
        if upload := self.cleaned_data["fichier"]:
            return upload.file, upload.name
        return io.BytesIO(self.cleaned_data["cellules"].encode()), "Cellules collées"

    def communes(self) -> dict[str, str]:
        given = {key: value for key, value in self.cleaned_data.items() if value}
        return {key: _as_cell(value) for key, value in given.items() if key not in self.OWN}


def _as_cell(value: Any) -> str:
    if isinstance(value, dt.date):
        return french.format_day(value)
    return ", ".join(value) if isinstance(value, list) else value


class PointsForm(DepotForm):
    client_nom = forms.CharField(label="Client", required=False, max_length=200)
    client_siret = forms.CharField(label="SIRET", required=False, max_length=30)
    signataire = forms.CharField(required=False, max_length=200)
    portees = forms.MultipleChoiceField(
        label="Portées",
        required=False,
        choices=[(portee.value, portee.label) for portee in electricite.PORTEES],
        widget=forms.CheckboxSelectMultiple,
    )
    collecter = forms.BooleanField(
        label="Collecter aussi tout l’historique de mesures de chaque point",
        required=False,
        help_text="Dans la limite des portées. Les collectes se poursuivent en arrière-plan.",
    )


class DemandesForm(DepotForm):
    date_demandee = FrenchDateField(label="Date demandée", required=False)
    tarif_actuel = _optional_choice("Tarif actuel", codes.TARIFS_ACTUELS)
    tarif = _optional_choice("Tarif demandé", codes.Tarif.choices)
    frequence_releve = _optional_choice("Fréquence de relève", codes.Frequence.choices)
    option_prestation = _optional_choice("Index de bascule", codes.Prestation.choices)


FORMS: dict[str, type[DepotForm]] = {Nature.POINTS: PointsForm, Nature.DEMANDES: DemandesForm}


class SuiteForm(forms.Form):
    """A bulk check or sending, of the requests as they were when the page was drawn."""

    vu_le = forms.DateTimeField()
    confirmer = forms.BooleanField(required=False)
