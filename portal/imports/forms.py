import datetime as dt
import io
from typing import IO, Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

from demandes import codes
from points.forms.clients import ClientField
from portal.accounts.models import User
from portal.imports import electricite, staging
from portal.imports.models import Ligne, Lot, Nature
from portal.imports.reading import cells, limits
from portal.imports.rows import KINDS
from portal.ui import french
from portal.ui.forms import FrenchDateField

EXAMPLE_ROWS = 20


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
    titulaire_depuis = forms.CharField(
        label="Titulaire depuis",
        required=False,
        max_length=80,
        help_text="Un jour, un mois ou une année.",
    )
    preuve_reference = forms.CharField(
        label="Référence de la preuve", required=False, max_length=200
    )

    def __init__(self, *args: Any, user: User | None = None, **kwargs: Any) -> None:
        """With `user`, a form that names a customer offers those of their organisation."""
        super().__init__(*args, **kwargs)
        if user and "client_nom" in self.fields:
            picker = ClientField(user=user, follows="client_nom", label="Client déjà connu")
            self.fields["client_choisi"] = picker

    def clean_titulaire_depuis(self) -> dt.date | None:
        typed = self.cleaned_data["titulaire_depuis"]
        return cells.move_in(typed, []) if typed else None

    def clean(self) -> None:
        if "fichier" not in self.fields:
            return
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
        typed = self.cleaned_data
        if client := typed.get("client_choisi"):
            named = {"client_nom": client.nom, "client_siret": client.siret}
            typed = typed | named | {"client_choisi": str(client.pk)}
        given = {key: value for key, value in typed.items() if value}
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


def communes_form(lot: Lot, data: QueryDict | None, user: User | None = None) -> DepotForm:
    """The upload's form without its file, filled with what the lot was given."""
    initial = lot.communes | {"collecter": lot.collecter}
    if "portees" in initial:
        initial["portees"] = initial["portees"].split(", ")
    form = FORMS[lot.nature](data, initial=initial, user=user)
    del form.fields["fichier"], form.fields["cellules"]
    return form


class ColonnesForm(forms.Form):
    """What each heading of the file is read as."""

    use_required_attribute = False

    def __init__(self, lot: Lot, data: QueryDict | None) -> None:
        super().__init__(data)
        columns = [column for column in KINDS[lot.nature].columns if column.in_template]
        choices = [("", "Ne pas lire"), *((column.key, column.label) for column in columns)]
        rows = lot.lignes.filter(brut__isnull=False).order_by("numero")
        first_rows = list(rows.values_list("brut", flat=True)[:EXAMPLE_ROWS])
        for rank, (titre, key) in enumerate(zip(lot.titres, lot.cles, strict=True)):
            example = next(
                (row[rank] for row in first_rows if row and any(row[rank : rank + 1])), ""
            )
            # A column that only refuses rows, such as "Révoquée le", cannot be switched off.
            fixed = bool(key) and key not in dict(choices)
            self.fields[f"colonne_{rank}"] = forms.ChoiceField(
                label=titre or f"Colonne {rank + 1}",
                choices=[(key, titre)] if fixed else choices,
                disabled=fixed,
                required=False,
                initial=key,
                help_text=f"Par exemple {french.quoted(example)}" if example else "",
            )

    def cles(self) -> list[str | None]:
        return [self.cleaned_data[name] or None for name in self.fields]


class LigneForm(forms.Form):
    """One row's cells. Those that the file lacks and nothing requires wait in `others`."""

    use_required_attribute = False

    def __init__(self, lot: Lot, ligne: Ligne, data: QueryDict | None) -> None:
        super().__init__(data, initial=staging.own_cells(lot, ligne))
        self.usual: list[forms.BoundField] = []
        self.others: list[forms.BoundField] = []
        for column in KINDS[lot.nature].columns:
            if not column.in_template:
                continue
            common = ligne.cellules.get(column.key) and lot.communes.get(column.key)
            self.fields[column.key] = forms.CharField(
                label=column.label,
                required=False,
                max_length=limits.MAX_CELL,
                help_text=column.help,
                widget=forms.TextInput({"placeholder": common or ""}),
            )
            blamed = any(each.startswith(column.label) for each in ligne.erreurs)
            usual = column.required or blamed or column.key in lot.colonnes
            (self.usual if usual else self.others).append(self[column.key])


class SuiteForm(forms.Form):
    """A bulk check or sending, of the requests as they were when the page was drawn."""

    vu_le = forms.DateTimeField()
    confirmer = forms.BooleanField(required=False)
    si_rendez_vous = forms.ChoiceField(choices=codes.SiRendezVous.choices, required=False)
