"""A request's page: where it stands, what to do next, and how it got there."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_POST
from django_htmx.http import HttpResponseClientRefresh

from demandes import etats
from demandes.etats import Etat
from demandes.forms import actions
from demandes.models import Demande
from demandes.regles.bilan import Constat
from demandes.selectors import controles, effets, files, fourniture
from demandes.services import constats, preparation, rendez_vous
from demandes.views import parcours, suivi
from portal import paris
from portal.accounts.guards import PageRequest, requires
from portal.accounts.names import name_for
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, Conflict, PortalError
from portal.soap.errors import NotConfigured

ACTIONS: dict[str, tuple[Callable[..., Demande], type[actions.ActionForm]]] = {
    "verifier": (preparation.verifier, actions.ActionForm),
    "envoyer": (preparation.envoyer, actions.EnvoiForm),
    "marquer_prete": (preparation.marquer_prete, actions.ActionForm),
    "suspendre": (preparation.suspendre, actions.ActionForm),
    "relancer": (preparation.relancer, actions.ActionForm),
    "abandonner": (preparation.abandonner, actions.MotifForm),
    "accepter_rdv": (rendez_vous.accepter_rdv, actions.CreneauForm),
    "jumeler": (rendez_vous.proposer_creneau, actions.CreneauForm),
    "proposer_creneau": (rendez_vous.proposer_creneau, actions.PropositionForm),
    "autres_creneaux": (rendez_vous.autres_creneaux, actions.PageForm),
    "renoncer_rdv": (rendez_vous.renoncer_rdv, actions.ActionForm),
    "regler": (constats.regler, actions.ReglementForm),
    "constater_effet": (constats.constater_effet, actions.EffetForm),
    "constater_annulation": (constats.constater_annulation, actions.MotifForm),
}
# Forms that can show their own errors, and those inside a closed dialog.
_IN_THE_PAGE = ("proposer_creneau", "regler", "constater_effet")
_IN_A_DIALOG = ("abandonner", "constater_annulation")
_PANELS: dict[str, str] = {
    **dict.fromkeys(etats.MODIFIABLES, "preparation"),
    **dict.fromkeys(etats.EN_COURS, "attente"),
    **dict.fromkeys(etats.ENREGISTREES, "enregistree"),
    **dict.fromkeys(etats.CLOSES, "close"),
    Etat.ATTENTE_RDV: "rendez_vous",
    Etat.ISSUE_INCONNUE: "inconnue",
}


@require_GET
@requires(Droit.LIRE_DEMANDES)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    demande = suivi.trouver(request, pk)
    if request.htmx and "version" in request.GET:
        unchanged = request.GET["version"] == str(demande.version)
        return HttpResponse(status=204) if unchanged else HttpResponseClientRefresh()
    return _page(request, demande)


@require_POST
@requires(Droit.PREPARER_DEMANDE)
def agir(request: PageRequest, pk: int) -> HttpResponse:
    demande, name = suivi.trouver(request, pk), request.POST.get("action", "")
    if name == "reprendre":
        return redirect(preparation.reprendre(demande=demande, user=request.user))
    if name not in ACTIONS:
        raise PortalError("Cette action n’existe pas pour une demande.")
    service, form_class = ACTIONS[name]
    form = form_class(request.POST, auto_id=f"{name}-%s")
    try:
        if form.is_valid():
            service(demande=demande, user=request.user, **form.arguments())
            return redirect(demande)
    except ValidationError as error:
        for champ, found in error.message_dict.items():
            form.add_error(champ if champ in form.fields else None, ValidationError(found))
    except (Conflict, AutorisationRequired, NotConfigured) as error:
        if error.code == "confirmation_requise":
            confirmation = {"message": error.message, "donnees": request.POST.dict().items()}
            return _page(request, demande, {name: form}, confirmation=confirmation)
        messages.warning(request, error.message)
        return redirect(demande)
    if name not in _IN_THE_PAGE:
        messages.error(request, " ".join(str(e) for found in form.errors.values() for e in found))
        return redirect(demande)
    return _page(request, demande, {name: form})


def _page(
    request: PageRequest,
    demande: Demande,
    bound: dict[str, actions.ActionForm] | None = None,
    **extra: Any,
) -> HttpResponse:
    preparation.noter_lecture(demande=demande, user=request.user)
    contexte = controles.contexte_de(demande)
    context = suivi.context(request, demande, contexte) | {
        "panneau": f"demandes/etats/{_PANELS[demande.etat]}.html",
        "forms": _blank_forms(demande) | (bound or {}),
        "historique": suivi.historique(demande, request.user),
        "responsable": name_for(request.user, demande.responsable),
        "echue": demande.echeance and demande.echeance <= paris.today(),
        "situations": constats.situations(demande),
        "traitement": constats.traitement_possible_jusqua(demande),
        "attente": files.attente(demande),
        **suivi.rendez_vous(demande),
    }
    if demande.etat in etats.MODIFIABLES:
        erreurs = [*parcours.erreurs_omega(demande), *controles.bilan(demande, contexte).erreurs]
        context["fournie"] = fourniture.de(demande)
        context["reprise"] = parcours.url(demande, _first_to_mend(demande, erreurs))
    return render(request, "demandes/detail.html", context | extra)


def _blank_forms(demande: Demande) -> dict[str, actions.ActionForm]:
    initial = {"version": demande.version, "numero": demande.numero}
    effet = {champ: getattr(demande, champ) for champ in effets.CHAMPS}
    dated = {
        "constater_effet": initial | effet | {"date": demande.echeance},
        "constater_annulation": initial | {"motif": demande.motif},
    }
    return {
        name: ACTIONS[name][1](initial=dated.get(name, initial), auto_id=f"{name}-%s")
        for name in (*_IN_THE_PAGE, *_IN_A_DIALOG)
    }


def _first_to_mend(demande: Demande, erreurs: list[Constat]) -> parcours.Ecran:
    if not demande.verifiee_le:
        return parcours.POINT
    champs = {each.champ for each in erreurs}
    faulty = (ecran for ecran in parcours.ECRANS if not champs.isdisjoint(ecran.champs))
    return next(faulty, parcours.RECAPITULATIF)
