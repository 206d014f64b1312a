"""Finding a point whose PRM nobody knows."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from points.models import Client
from points.regles.recherche import Criteres
from points.selectors import clients, communes
from points.services import recherche
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.soap import sge


class RechercheForm(forms.Form):
    adresse = forms.CharField(
        label="Adresse",
        required=False,
        max_length=500,
        widget=forms.Textarea({"rows": 2, "autofocus": True, "autocomplete": "off"}),
        help_text="Telle que le client la dit : 12 rue des Lilas, 44000 Nantes.",
    )
    nom = forms.CharField(
        label="Nom de famille ou raison sociale",
        required=False,
        max_length=255,
        help_text="Trois lettres suffisent.",
    )
    matricule = forms.CharField(label="Numéro du compteur", required=False, max_length=255)
    siret = forms.CharField(label="SIRET", required=False, max_length=40)
    code_insee = forms.CharField(label="Code INSEE de la commune", required=False, max_length=10)
    # "postcode INSEE", from the button of the commune that the user picked.
    commune = forms.RegexField("^[0-9]{5} [0-9AB]{5}$", required=False, widget=forms.HiddenInput)

    def criteres(self) -> Criteres:
        typed = dict(self.cleaned_data)
        if picked := typed.pop("commune"):
            typed["code_postal"], typed["code_insee"] = picked.split()
        return recherche.criteres_of(adresse_libre=typed.pop("adresse"), **typed)


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
@requires(Droit.CONSULTER_ENEDIS)
def rechercher(request: PageRequest) -> HttpResponse:
    """Names and addresses come by POST, to stay out of logs."""
    client = clients.asked(request.user, request.GET.get("client", ""))
    initial = _known_of(client) if client else {}
    form = RechercheForm(request.POST if request.method == "POST" else None, initial=initial)
    context: dict[str, Any] = {"form": form, "sge_problem": sge.problem()}
    if form.is_valid():
        context |= _search(request, form)
    asks_code = "commune_inconnue" in context or form["code_insee"].value()
    context["sans_communes"] = asks_code and not communes.are_loaded()
    return render(request, "points/recherche.html", context)


def _known_of(client: Client) -> dict[str, str]:
    """Enedis matches a person by their surname, which is most often written last."""
    if client.est_entreprise:
        return {"nom": client.nom, "siret": client.siret}
    return {"nom": client.nom.rpartition(" ")[2]}


def _search(request: PageRequest, form: RechercheForm) -> dict[str, Any]:
    try:
        asked = form.criteres()
        found = recherche.rechercher(user=request.user, criteres=asked, elargir=True)
    except recherche.CommuneUnclear as unclear:
        return {"communes": unclear.towns} if unclear.towns else {"commune_inconnue": unclear.text}
    except ValidationError as error:
        for name, messages in error.message_dict.items():
            form.add_error(name if name in form.fields else "adresse", " ".join(messages))
        return {}
    except PortalError as error:
        return {"error": error}
    ignored = {"nom": "le nom", "matricule": "le numéro du compteur", "siret": "le SIRET"}
    by_address_alone = not set(found.criteres.given) & ignored.keys()
    unmatched = [text for name, text in ignored.items() if name in asked.given and by_address_alone]
    return {"resultat": found, "non_reconnus": " ni ".join(unmatched)}
