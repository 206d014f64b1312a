"""The work list: what needs a person comes first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Case, F, QuerySet, When
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html
from django.views.decorators.http import require_GET, require_http_methods

from demandes.codes import SiRendezVous
from demandes.filters import DemandeFilters, FacturationFilters
from demandes.models import Demande, DemandeQuerySet
from demandes.omega import calls
from demandes.selectors import facturation, files
from demandes.services import effets_en_lot, preparation
from demandes.views import suivi
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import User
from portal.accounts.names import name_for
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.jobs.models import Queue
from portal.ui import french
from portal.ui.lists import BulkAction, Column, Listing
from portal.ui.templatetags import ui

REFUSALS_SHOWN = 5
# The queues that have a figure above the list. The others get one only while they are not empty.
_TOUJOURS = ("issue_inconnue", "attente_rdv", "rejetee", "prete", "echue")
_PARFOIS = ("consentement_retire", "numero_conteste")


def _responsable_order(reader: User) -> F | Case:
    """A name that a partner is not told must not show in the order of the rows."""
    name = F("responsable__username")
    if not reader.est_partenaire:
        return name
    return Case(When(responsable__organisation=reader.organisation_id, then=name))


def _each(
    service: Callable[..., Demande],
    request: PageRequest,
    demandes: QuerySet[Demande],
    **options: str,
) -> HttpResponseBase:
    """Queues a call for each request. One with a warning is left for someone to read it."""
    calls.require_configured(request.user)
    done, refusals = 0, []
    for demande in demandes:
        try:
            service(demande=demande, user=request.user, queue=Queue.BULK, **options)
            done += 1
        except PortalError as error:
            refusals.append(f"N° {demande.pk} : {error.message}")
        except ValidationError:
            refusals.append(f"N° {demande.pk} : la saisie est à compléter ou à corriger.")
    if done:
        messages.success(request, f"{french.counted(done, 'demande')} en route vers OMEGA.")
    _left_aside(request, refusals)
    return redirect(request.get_full_path())


def _left_aside(request: PageRequest, refusals: list[str]) -> None:
    if refusals:
        left = french.counted(len(refusals), "demande laissée", "demandes laissées")
        messages.warning(request, f"{left} de côté. {' '.join(refusals[:REFUSALS_SHOWN])}")


def _envoyer(request: PageRequest, demandes: QuerySet[Demande]) -> HttpResponseBase:
    choix = request.POST.get("si_rendez_vous") or SiRendezVous.DEMANDER
    if choix not in SiRendezVous.values:
        raise PortalError("Ce choix n’existe pas pour les rendez-vous : rechargez la page.")
    return _each(preparation.envoyer, request, demandes, si_rendez_vous=choix)


def _constater(request: PageRequest, demandes: QuerySet[Demande]) -> HttpResponseBase:
    """Records each effect at the date that applies."""
    resultats = [effets_en_lot.constater_un(each, request.user) for each in demandes]
    if done := sum(each.constate for each in resultats):
        faites = french.counted(done, "prise d’effet constatée", "prises d’effet constatées")
        messages.success(request, f"{faites}.")
    refus = [each for each in resultats if not each.constate]
    _left_aside(request, [f"N° {each.demande} : {each.message}" for each in refus])
    return redirect(request.get_full_path())


def _pce_et_client(demande: Demande) -> str:
    """On a phone, the customer and the date go under the PCE for want of columns."""
    jour = french.format_day(demande.echeance) if demande.echeance else ""
    return format_html(
        '<a href="{}">{}</a><span class="sur-mobile">{}</span>',
        demande.get_absolute_url(),
        ui.identifier(demande.pce),
        " · ".join(filter(None, [demande.client, jour])),
    )


def _exportee(donnee: facturation.Donnee) -> Column:
    if donnee.nom == "nature_index":
        return Column(donnee.nom, donnee.libelle, Demande.get_nature_index_display, shown=False)
    return Column(donnee.nom, donnee.libelle, donnee.de, shown=False)


_FACTURATION = {each.nom: _exportee(each) for each in facturation.DONNEES}
_DEJA_EXPORTEES = ("numero", "reference", "tarif", "frequence_releve", "car_kwh")
_PCE = Column("pce", "PCE", sort="pce", html=_pce_et_client)


class Demandes(Listing):
    singular, plural, icon = "demande", "demandes", "flame"
    empty_title = "Aucune demande ouverte"
    empty_text = "Un changement de fournisseur commence par le PCE, qui figure sur la facture."
    filterset_class = DemandeFilters
    default_sort = "a_faire"
    bulk_limit = 200
    columns = [
        Column("pk", "N°", lambda each: str(each.pk), sort="pk", css="secondary"),
        _PCE,
        Column("client", "Client", css="secondary"),
        Column(
            "etat",
            "État",
            lambda each: each.get_etat_display(),
            sort="etat",
            tone=lambda each: suivi.tone(each.etat),
        ),
        Column("a_faire", "À faire", files.a_faire, sort="priorite", css="secondary"),
        Column("echeance", "Date", sort="date_applicable", css="secondary", exported=False),
        Column("date_demandee", "Date demandée", sort="date_applicable", shown=False),
        Column(
            "responsable",
            "Responsable",
            lambda each: each.responsable_visible,
            sort="tri_responsable",
            css="secondary",
        ),
        *(_FACTURATION[nom] for nom in _DEJA_EXPORTEES),
        Column("rdv_date", "Rendez-vous", shown=False),
        Column("date_effet", "Date d’effet", shown=False),
        Column("organisation", "Organisation", lambda each: each.organisation.nom, shown=False),
        Column("modifie_le", "Modifiée le", shown=False),
        Column("date_applicable", "Date du changement", shown=False),
        *(
            column
            for nom, column in _FACTURATION.items()
            if nom not in (*_DEJA_EXPORTEES, "pce", "client_nom", "date_effet")
        ),
    ]
    actions = [
        BulkAction(
            "verifier",
            "Vérifier la recevabilité",
            partial(_each, preparation.verifier),
            Droit.PREPARER_DEMANDE,
            "shield-check",
            "Chaque refus de recevabilité laissera une trace chez GRDF.",
        ),
        BulkAction(
            "envoyer",
            "Envoyer à GRDF",
            _envoyer,
            Droit.ENVOYER_DEMANDE,
            "send",
            "Les demandes recevables, sans erreur ni avertissement, partiront chez GRDF.",
        ),
        BulkAction(
            "constater_effet",
            "Constater la prise d’effet",
            _constater,
            Droit.ENVOYER_DEMANDE,
            "calendar-check",
        ),
    ]
    bulk_options = "demandes/si_rendez_vous.html"
    suites = SiRendezVous.choices

    def strata(self, key: str) -> Sequence[QuerySet[Demande]]:
        """Splits the default order into indexed parts, unless a filter leaves few rows anyway."""
        etat, typed = self.request.GET.get("etat", ""), self.request.GET.get("q", "")
        if key != "a_faire" or etat not in ("", "toutes", "a_traiter") or typed:
            return []
        return cast(DemandeQuerySet, self.queryset).par_priorite(closes=etat == "toutes")

    def load(self, keys: list[Any]) -> Iterable[Demande]:
        rows = Demande.objects.en_bref("responsable").select_related("responsable__organisation")
        return rows.filter(pk__in=keys)

    def prepare(self, rows: list[Any]) -> None:
        preparation.noter_liste(demandes=rows, user=self.request.user)
        for row in rows:
            row.responsable_visible = name_for(self.request.user, row.responsable)


class DemandesAFacturer(Listing):
    singular, plural, icon = "changement à facturer", "changements à facturer", "receipt-euro"
    empty_title = "Rien à facturer"
    empty_text = "Un changement arrive ici dès que sa prise d’effet est constatée."
    filterset_class = FacturationFilters
    default_sort = "-echeance"
    columns = [
        replace(_PCE, exported=False),
        *(
            replace(_FACTURATION[nom], key=f"vu_{nom}", shown=True, exported=False, css="secondary")
            for nom in ("client_nom", "reference", "numero", "tarif")
        ),
        Column("echeance", "Date d’effet", sort="date_applicable", css="secondary", exported=False),
        Column("index_depart", "Index (m³)", css="number", exported=False),
        Column(
            "nature", "Nature", Demande.get_nature_index_display, css="secondary", exported=False
        ),
        *_FACTURATION.values(),
    ]

    def prepare(self, rows: list[Any]) -> None:
        preparation.noter_liste(demandes=rows, user=self.request.user)


def _chiffres(visibles: DemandeQuerySet) -> list[dict[str, Any]]:
    counts = visibles.decompte([*_PARFOIS, *_TOUJOURS])
    return [
        {"file": file, "count": count, "tone": file.tone if count else ""}
        for file in files.FILES
        if ((count := counts.get(file.cle, 0)) and file.cle in _PARFOIS) or file.cle in _TOUJOURS
    ]


@require_http_methods(["GET", "POST"])
@requires(Droit.LIRE_DEMANDES)
def liste(request: PageRequest) -> HttpResponseBase:
    visibles = Demande.objects.visible_to(request.user)
    rows = visibles.select_related("responsable__organisation", "organisation")
    rows = rows.avec_priorite().alias(tri_responsable=_responsable_order(request.user))
    context = {"chiffres": partial(_chiffres, visibles), "probleme": calls.problem()}
    return Demandes(request, rows).respond("demandes/liste.html", context)


@require_GET
@requires(Droit.LIRE_DEMANDES)
def a_facturer(request: PageRequest) -> HttpResponseBase:
    rows = facturation.a_facturer(request.user)
    return DemandesAFacturer(request, rows).respond("demandes/facturation.html")
