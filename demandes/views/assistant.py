"""The wizard. Each change saves the draft.

The answer replaces only the fields' messages, so that nothing being typed is overwritten.
"""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods
from django_htmx.http import HttpResponseClientRedirect

from demandes import access, etats, regles
from demandes import saisie as lecture
from demandes.codes import SiRendezVous, TypeClient
from demandes.etats import Etat
from demandes.forms import widgets
from demandes.models import Demande
from demandes.omega import calls
from demandes.regles import releve
from demandes.regles.bilan import Avertissement, Bilan, Constat, Contexte, Erreur, Valeurs, donne
from demandes.regles.client import est_professionnel
from demandes.selectors import controles, fourniture, preremplissage
from demandes.services import preparation
from demandes.views import parcours, suivi
from demandes.views.parcours import ECRANS, POINT, RECAPITULATIF, Ecran
from points.forms.clients import ClientField
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.errors import PortalError

_MANQUES = {"requis", "tarif_actuel_inconnu", "siret_absent", "contact_absent"}


@require_http_methods(["GET", "POST"])
@requires(Droit.PREPARER_DEMANDE)
def nouvelle(request: PageRequest) -> HttpResponse:
    contexte, choix = controles.contexte(), _choix_du_client(request)
    client = choix.cleaned_data["client"] if choix.is_valid() else None
    tapes: dict[str, Any] = {"pce": request.GET.get("pce", "")}
    erreurs: list[Constat] = []
    if request.method == "POST":
        tapes = _tapes(request, POINT, contexte)
        erreurs = [e for e in controles.controler(tapes, complet=True).erreurs if e.champ in tapes]
    pce = lecture.lire({"pce": tapes["pce"]})[0].get("pce", "")
    connue = fourniture.par_pce(request.user, [pce]).get(pce) if pce else None
    if connue and connue.etat != Etat.EFFECTIVE:
        messages.info(request, "Une demande est déjà ouverte pour ce PCE : la voici.")
        return redirect(connue)
    avertie = connue is None or request.POST.get("deja_fourni") == pce
    if request.method == "POST" and not erreurs and avertie and choix.is_valid():
        demande = preparation.creer(user=request.user, donnees=tapes, client=client)
        return redirect(parcours.url(_preremplir(request, demande), POINT))
    caches = regles.sans_objet({}, contexte)
    context = {
        "sections": _sections(POINT, tapes, contexte, erreurs, caches),
        "ecrans": [{"ecran": each, "courant": each is POINT} for each in ECRANS],
        "probleme": calls.problem(request.user),
        "client": client,
        "choix": choix,
        "fournie": connue,
    }
    return render(request, "demandes/nouvelle.html", context)


def _choix_du_client(request: PageRequest) -> forms.Form:
    """The picker, which starts on the customer whose page led here."""
    form = forms.Form(request.POST if "client" in request.POST else request.GET)
    form.fields["client"] = ClientField(
        user=request.user, required=False, label="Client déjà connu"
    )
    form.fields["client"].help_text = "À défaut, le portail reprend celui de l’autorisation."
    return form


def _preremplir(request: PageRequest, demande: Demande) -> Demande:
    """Names a nameless draft after whoever gave the PCE's authorisation."""
    if demande.client or not (found := access.autorisations(demande, request.user)):
        return demande
    donnees = preremplissage.depuis(demande, found[0])
    return preparation.modifier(demande=demande, user=request.user, donnees=donnees)


@require_http_methods(["GET", "POST"])
@requires(Droit.PREPARER_DEMANDE)
def saisie(request: PageRequest, pk: int, etape: str) -> HttpResponse:
    demande, ecran = suivi.trouver(request, pk), parcours.PAR_SLUG.get(etape)
    if ecran is None:
        raise Http404
    waiting = demande.etat == Etat.VERIFICATION and ecran is POINT and request.method == "GET"
    if demande.etat not in etats.MODIFIABLES and not waiting:
        messages.info(request, "Cette demande ne peut pas être modifiée dans son état actuel.")
        return _aller(request, demande.get_absolute_url())
    if request.method == "POST":
        return _enregistrer(request, demande, ecran)
    preparation.noter_lecture(demande=demande, user=request.user)
    context = _context(request, demande, ecran, {}, [], strict="corriger" in request.GET)
    template = {POINT.slug: "point", RECAPITULATIF.slug: "recapitulatif"}.get(etape, "champs")
    return render(request, f"demandes/etapes/{template}.html", context)


def _enregistrer(request: PageRequest, demande: Demande, ecran: Ecran) -> HttpResponse:
    contexte, avant = controles.contexte_de(demande), demande.saisie()
    tapes, aller = _tapes(request, ecran, contexte), request.POST.get("aller", "")
    valeurs, illisibles = lecture.lire(tapes)
    vides = _a_vider(demande, avant | valeurs, contexte)
    illisibles = [each for each in illisibles if each.champ not in vides]
    try:
        donnees = valeurs | dict.fromkeys(vides)
        demande = preparation.modifier(demande=demande, user=request.user, donnees=donnees)
        if ecran is POINT:
            demande = _preremplir(request, demande)
        if aller == "verifier" and not illisibles:
            preparation.verifier(demande=demande, user=request.user)
            return _aller(request, parcours.url(demande, POINT))
    except ValidationError as error:
        illisibles += [
            Erreur(champ, "invalid", message)
            for champ, found in error.message_dict.items()
            for message in found
        ]
    except PortalError as error:
        if error.code != "demande_deja_ouverte":
            messages.error(request, error.message)
            return _aller(request, request.path)
        illisibles.append(Erreur("pce", error.code, error.message))

    strict = aller == "suivant" or bool(request.POST.get("strict"))
    context = _context(request, demande, ecran, tapes, illisibles, strict=strict)
    if not illisibles and aller in parcours.PAR_SLUG:
        return _aller(request, parcours.url(demande, parcours.PAR_SLUG[aller]))
    if not illisibles and aller == "quitter":
        return _aller(request, demande.get_absolute_url())
    if aller == "suivant" and not context["bloque"] and ecran is not RECAPITULATIF:
        return _aller(request, parcours.url(demande, ECRANS[ECRANS.index(ecran) + 1]))
    context |= {"enregistre": not illisibles, "refuse": bool(aller)}
    if request.htmx:
        return render(request, "demandes/etapes/retour.html", context)
    return render(
        request, f"demandes/etapes/{'point' if ecran is POINT else 'champs'}.html", context
    )


def _aller(request: PageRequest, url: str) -> HttpResponse:
    return HttpResponseClientRedirect(url) if request.htmx else redirect(url)


def _tapes(request: PageRequest, ecran: Ecran, contexte: Contexte) -> dict[str, Any]:
    form = widgets.formulaire(ecran.champs, {}, contexte)
    return {
        champ: field.widget.value_from_datadict(request.POST, {}, champ)
        for champ, field in form.fields.items()
    }


def _en_faute(demande: Demande, contexte: Contexte) -> set[str]:
    erreurs = [*controles.bilan(demande, contexte).erreurs, *parcours.erreurs_omega(demande)]
    return {each.champ for each in erreurs}


def _caches(demande: Demande, contexte: Contexte) -> set[str]:
    """The fields to hide: those that do not apply, unless they hold a value or an error."""
    chf = demande.saisie()
    vides = {"cad", *(champ for champ in chf if not donne(chf, champ) or chf[champ] is False)}
    return (regles.sans_objet(chf, contexte) & vides) - _en_faute(demande, contexte)


def _a_vider(demande: Demande, apres: Valeurs, contexte: Contexte) -> set[str]:
    """The fields to empty, since hidden inputs are posted too: those hidden after this change."""
    tolerees = regles.sans_objet(demande.saisie(), contexte) - _caches(demande, contexte)
    return regles.sans_objet(apres, contexte) - tolerees - {"cad"}


def _context(
    request: PageRequest,
    demande: Demande,
    ecran: Ecran,
    tapes: dict[str, Any],
    illisibles: list[Constat],
    *,
    strict: bool,
) -> dict[str, Any]:
    """A step's template context. Missing fields are reported only when `strict`."""
    contexte, chf = controles.contexte_de(demande), demande.saisie()
    tous = controles.avec_illisibles(controles.obstacles(demande, contexte), illisibles)
    bilan, omega = Bilan.of(tous), parcours.erreurs_omega(demande)
    montres = [each for each in tous if strict or each in illisibles or each.code not in _MANQUES]
    type_client = TypeClient.PROFESSIONNEL if est_professionnel(chf) else TypeClient.PARTICULIER
    commun = suivi.context(request, demande, contexte)
    # Shown in the inputs, and so saved with the step if a visit is planned.
    contact = preremplissage.contact(demande, commun["autorisation"])
    suggeres = {champ: valeur for champ, valeur in contact.items() if not chf[champ]}
    valeurs = chf | {"type_client": type_client} | suggeres | tapes
    if ecart := commun["ecart"]:
        if not any(each.champ in ("prenom", ecart.champ) for each in bilan.erreurs):
            montres.append(ecart)
        bilan.avertissements.insert(0, ecart)
    en_faute, caches = _en_faute(demande, contexte), _caches(demande, contexte)
    position = ECRANS.index(ecran)
    return commun | {
        "ecran": ecran,
        "precedent": ECRANS[position - 1] if position else None,
        "ecrans": [
            {
                "ecran": each,
                "url": parcours.url(demande, each),
                "courant": each is ecran,
                "fait": _fait(demande, each, en_faute),
            }
            for each in ECRANS
        ],
        "sections": _sections(ecran, valeurs, contexte, [*omega, *montres], caches),
        "strict": strict,
        "bloque": any(each.champ in ecran.champs for each in bilan.erreurs),
        "visite": releve.visite_prevue(chf),
        "suites": SiRendezVous.choices,
        "bon": releve.bon_intervention(chf),
        "erreurs": parcours.situes(demande, bilan.erreurs),
        "avertissements": parcours.situes(demande, bilan.avertissements),
    }


def _fait(demande: Demande, ecran: Ecran, en_faute: set[str]) -> bool:
    """Whether this step, and every step before it, is free of errors."""
    so_far = (champ for each in ECRANS[: ECRANS.index(ecran) + 1] for champ in each.champs)
    if ecran is RECAPITULATIF or (ecran is POINT and not demande.verifiee_le):
        return False
    return en_faute.isdisjoint(so_far)


def _sections(
    ecran: Ecran, valeurs: Valeurs, contexte: Contexte, constats: list[Constat], caches: set[str]
) -> list[tuple[str, list[dict[str, Any]]]]:
    form = widgets.formulaire(ecran.champs, valeurs, contexte)
    chf, _ = lecture.lire(valeurs)
    requis = {champ for champ in ecran.champs if _manquerait(champ, chf, contexte)}
    return [
        (
            titre,
            [
                {
                    "field": form[champ],
                    "largeur": widgets.largeur(champ),
                    "cache": champ in caches,
                    "requis": champ in requis,
                    "messages": list(_messages(champ, constats)),
                }
                for champ in champs
            ],
        )
        for titre, champs in ecran.sections.items()
    ]


def _manquerait(champ: str, chf: Valeurs, contexte: Contexte) -> bool:
    sans = regles.controler({**chf, champ: None}, contexte, complet=True)
    return any(each.champ == champ for each in Bilan.of(sans).erreurs)


def _messages(champ: str, constats: list[Constat]) -> Iterable[dict[str, Any]]:
    for each in constats:
        if each.champ == champ:
            tone = "warning" if isinstance(each, Avertissement) else "danger"
            omega = not isinstance(each, Erreur | Avertissement)
            yield each.as_dict() | {"tone": tone, "omega": omega}
