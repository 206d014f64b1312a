"""A customer's record, and the field that picks one."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from points.models import Client, TypeClient
from points.models.client import ClientQuerySet
from points.regles.client import MAX_NOM
from portal.accounts.models import User

SUGGESTED = 5
SHORTEST_SEARCH = 2


def telephone_field(label: str) -> forms.CharField:
    widget = forms.TelInput({"autocomplete": "off"})
    return forms.CharField(label=label, required=False, max_length=40, widget=widget)


def email_field() -> forms.CharField:
    widget = forms.EmailInput({"autocomplete": "off"})
    return forms.CharField(label="E-mail", required=False, max_length=254, widget=widget)


class ClientForm(forms.Form):
    type = forms.ChoiceField(
        label="Le client est",
        choices=TypeClient.choices,
        initial=TypeClient.PERSONNE,
        widget=forms.RadioSelect,
    )
    nom = forms.CharField(
        label="Nom du client",
        max_length=MAX_NOM,
        help_text="Prénom et nom, ou raison sociale.",
        widget=forms.TextInput({"autocomplete": "off"}),
    )
    siret = forms.CharField(label="SIRET", required=False, max_length=40)
    telephone = telephone_field("Téléphone")
    autre_telephone = telephone_field("Autre téléphone")
    email = email_field()

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("type") == TypeClient.PERSONNE:
            self.cleaned_data["siret"] = ""  # Out of sight for a person.
        return self.cleaned_data


class ClientPicker(forms.Widget):
    """Radio buttons for the customers that match what is typed. It needs no script of its own."""

    template_name = "points/parts/client_picker.html"
    use_fieldset = True

    def __init__(self, user: User, *, follows: str = "") -> None:
        super().__init__()
        self.user, self.follows = user, follows
        self.suggestions: Iterable[Client] = ()

    def source(self, name: str) -> str:
        """The name of the input that is searched for."""
        return self.follows or f"{name}_q"

    def own(self) -> ClientQuerySet:
        """A record is made for the user's organisation, so only its customers are offered."""
        visible = Client.objects.visible_to(self.user).actifs()
        return visible.filter(organisation=self.user.organisation_id)

    def chosen(self, value: Any) -> Client | None:
        number = str(getattr(value, "pk", value) or "")
        return self.own().numbered(int(number)) if number.isdecimal() and len(number) < 19 else None

    def suggest(self, typed: str) -> None:
        if len(typed.strip()) >= SHORTEST_SEARCH:
            self.suggestions = self.own().matching(typed).order_by("-pk")[: SUGGESTED + 1]

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        chosen, found = self.chosen(value), list(self.suggestions)
        return {
            "name": name,
            "follows": self.follows,
            "source": self.source(name),
            "chosen": chosen,
            "clients": list(dict.fromkeys(filter(None, [chosen, *found[:SUGGESTED]]))),
            "more": len(found) > SUGGESTED,
            "typed": "",
        }

    def id_for_label(self, id_: str) -> str:
        return ""


class ClientField(forms.Field):
    """One of the organisation's customers, or None.

    `follows` names a text field of the same form that serves as the search box.
    """

    widget: ClientPicker

    def __init__(self, *, user: User, follows: str = "", **options: Any) -> None:
        options.setdefault("label", "Client")
        options.setdefault("required", False)
        super().__init__(widget=ClientPicker(user, follows=follows), **options)

    def to_python(self, value: Any) -> Client | None:
        if value in self.empty_values:
            return None
        if client := self.widget.chosen(value):
            return client
        raise ValidationError("Ce client n’existe pas, ou plus : choisissez-en un.", code="invalid")
