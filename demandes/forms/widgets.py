"""The wizard's inputs. They only draw and collect: `saisie` reads, and `regles` judges."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.db import models
from django.utils.text import capfirst

from demandes.codes import PROFILS, Prestation
from demandes.models.chf import CHAMPS
from demandes.regles import calendrier
from demandes.regles.bilan import Contexte
from demandes.regles.client import TELEPHONES
from demandes.saisie import CJA_JOURNALIERES_MAX
from portal.ui.forms import DateInput, NumberInput
from portal.ui.french import format_number

PRESTATIONS = {
    Prestation.TELERELEVE: "Télé-relevé : l’index est lu à distance, sans déplacement",
    Prestation.INDEX_CALCULE: "Index calculé : estimé par GRDF, ou auto-relevé par le client",
    Prestation.RELEVE_SPECIALE: "Relève spéciale : un technicien se déplace, sur rendez-vous",
}
# Sixths of a row; the others take two.
_LARGEURS = {
    1: ("courrier_numero",),
    3: (
        *("pce", "code_postal", "cad", "courrier_nom", "courrier_email", "courrier_rue", "plage"),
        *("index_releve", "index_releve_date", "index_client", "index_client_date"),
        *("contact_nom", "contact_telephone"),
    ),
    4: ("commentaire_fournisseur", "contact_complement"),
    6: ("type_client", "option_prestation", "commentaire", "cja_mensuelle", "cja_journalieres"),
}


class Souscriptions(forms.Widget):
    """Rows of a date and a value: five days, or one month."""

    template_name = "demandes/souscriptions.html"
    use_fieldset = True

    def __init__(self, *, mensuelle: bool) -> None:
        super().__init__()
        self.mensuelle = mensuelle

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        pairs = zip(data.getlist(f"{name}_date"), data.getlist(f"{name}_valeur"), strict=False)
        rows = [{"date": date, "valeur": valeur} for date, valeur in pairs]
        return next(iter(rows), None) if self.mensuelle else rows

    def format_value(self, value: Any) -> Any:
        rows = [value or {}] if self.mensuelle else list(value or ())
        rows += [{}] * (0 if self.mensuelle else CJA_JOURNALIERES_MAX - len(rows))
        return [
            {"date": _french(row.get("date") or ""), "valeur": _groupe(row.get("valeur") or "")}
            for row in rows
        ]

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        return super().get_context(name, value, attrs) | {"mensuelle": self.mensuelle}


def _french(date: str) -> str:
    return "/".join(reversed(date.split("-"))) if date[:4].isdecimal() else date


def _groupe(valeur: Any) -> Any:
    """Groups an integer's digits, so that a missing zero shows."""
    return format_number(valeur) if type(valeur) is int else valeur


def largeur(champ: str) -> int:
    usual = 6 if isinstance(CHAMPS[champ], models.BooleanField) else 2
    return next((sixths for sixths, champs in _LARGEURS.items() if champ in champs), usual)


def formulaire(champs: list[str], valeurs: Mapping[str, Any], contexte: Contexte) -> forms.Form:
    initial = {champ: _groupe(valeur) for champ, valeur in valeurs.items()}
    form = forms.Form(initial=initial, use_required_attribute=False)
    for champ in champs:
        widget = _widget(champ, valeurs.get(champ), contexte)
        widget.attrs |= {"autocomplete": "off", "aria-describedby": f"messages-{champ}"}
        form.fields[champ] = forms.Field(
            required=False,
            label=capfirst(CHAMPS[champ].verbose_name),
            help_text=CHAMPS[champ].help_text,
            widget=widget,
        )
    return form


def _widget(champ: str, valeur: Any, contexte: Contexte) -> forms.Widget:
    field = CHAMPS[champ]
    if champ in ("cja_mensuelle", "cja_journalieres"):
        return Souscriptions(mensuelle=champ == "cja_mensuelle")
    if champ == "type_client":
        return forms.RadioSelect(choices=field.flatchoices)
    if champ == "option_prestation":
        offertes = contexte.recevabilite.prestations if contexte.recevabilite else ()
        gardees = [code for code in PRESTATIONS if code in (*offertes, valeur) or not offertes]
        return forms.RadioSelect(choices=[(code.value, PRESTATIONS[code]) for code in gardees])
    if choix := _choix(champ, valeur, contexte):
        return forms.Select(choices=choix)
    if isinstance(field, models.BooleanField):
        return forms.CheckboxInput()
    if isinstance(field, models.DateField):
        if champ == "date_demandee" and calendrier.date_imposee(contexte):
            return forms.DateInput({"readonly": True}, format="%d/%m/%Y")
        return DateInput()
    if isinstance(field, models.IntegerField):
        return NumberInput()
    if champ in TELEPHONES:
        return forms.TextInput({"type": "tel"})
    return forms.EmailInput() if champ.endswith("email") else forms.TextInput()


def _choix(champ: str, valeur: Any, contexte: Contexte) -> list[tuple[Any, Any]]:
    if champ == "profil":
        autre = [] if not valeur or valeur in dict(PROFILS) else [(valeur, valeur)]
        groupes = [("6M et 1M", PROFILS[:2]), ("MM, JJ et JM", PROFILS[2:])]
        return [("", "Laisser à GRDF"), *autre, *groupes]
    if champ in ("cad", "plage"):
        connus = dict(contexte.plages) if champ == "plage" else {cad: cad for cad in contexte.cads}
        # A value that has left the list stays on show, with its error.
        choix = list(({valeur: valeur} | connus if valeur else connus).items())
        return choix if champ == "cad" else [("", "Choisir…"), *choix]
    vide = "Inconnu" if champ == "tarif_actuel" else "Choisir…"
    return [("", vide), *CHAMPS[champ].flatchoices] if CHAMPS[champ].choices else []
