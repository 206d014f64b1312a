"""The work list: what needs a person comes first."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, cast

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Case, Count, F, QuerySet, When
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.views.decorators.http import require_http_methods

from demandes.etats import Etat
from demandes.filters import DemandeFilters
from demandes.models import Demande, DemandeQuerySet
from demandes.omega import calls
from demandes.services import preparation
from demandes.views import suivi
from portal.accounts.guards import PageRequest, requires
from portal.accounts.models import User
from portal.accounts.names import name_for
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.jobs.models import Queue
from portal.ui import french
from portal.ui.lists import BulkAction, Column, Listing

REFUSALS_SHOWN = 5
_CHIFFRES = {
    Etat.ISSUE_INCONNUE: "Issues inconnues",
    Etat.ATTENTE_RDV: "Rendez-vous à prendre",
    Etat.REJETEE: "Rejetées",
    Etat.RECEVABLE: "Recevables, à envoyer",
    Etat.ATTENTE_ENVOI: "En attente d’envoi",
}


def _responsable_order(reader: User) -> F | Case:
    """A name that a partner is not told must not show in the order of the rows."""
    name = F("responsable__username")
    if not reader.est_partenaire:
        return name
    return Case(When(responsable__organisation=reader.organisation_id, then=name))


def _each(
    service: Callable[..., Demande], request: PageRequest, demandes: QuerySet[Demande]
) -> HttpResponseBase:
    """A request with a warning is left for someone to read it."""
    calls.require_configured(request.user)
    done, refusals = 0, []
    for demande in demandes:
        try:
            service(demande=demande, user=request.user, queue=Queue.BULK)
            done += 1
        except PortalError as error:
            refusals.append(f"N° {demande.pk} : {error.message}")
        except ValidationError:
            refusals.append(f"N° {demande.pk} : la saisie est à compléter ou à corriger.")
    if done:
        messages.success(request, f"{french.counted(done, 'demande')} en route vers OMEGA.")
    if refusals:
        left = french.counted(len(refusals), "demande laissée", "demandes laissées")
        messages.warning(request, f"{left} de côté. {' '.join(refusals[:REFUSALS_SHOWN])}")
    return redirect(request.get_full_path())


class Demandes(Listing):
    singular, plural, icon = "demande", "demandes", "flame"
    empty_title = "Aucune demande ouverte"
    empty_text = "Un changement de fournisseur commence par le PCE, qui figure sur la facture."
    filterset_class = DemandeFilters
    default_sort = "a_faire"
    bulk_limit = 200
    columns = [
        Column("pk", "N°", lambda each: str(each.pk), sort="pk", css="secondary"),
        Column("pce", "PCE", sort="pce", identifier=True, url=Demande.get_absolute_url),
        Column("client", "Client", css="secondary"),
        Column(
            "etat",
            "État",
            lambda each: each.get_etat_display(),
            sort="etat",
            tone=lambda each: suivi.tone(each.etat),
        ),
        Column("a_faire", "À faire", suivi.a_faire, sort="priorite", css="secondary"),
        Column("date_demandee", "Date demandée", sort="date_demandee", css="secondary"),
        Column(
            "responsable",
            "Responsable",
            lambda each: each.responsable_visible,
            sort="tri_responsable",
            css="secondary",
        ),
        Column("numero", "Numéro OMEGA", shown=False),
        Column("reference", "Référence", shown=False),
        Column("tarif", "Tarif", shown=False),
        Column("frequence_releve", "Fréquence de relève", shown=False),
        Column("car_kwh", "CAR (kWh/an)", shown=False),
        Column("rdv_date", "Rendez-vous", shown=False),
        Column("date_effet", "Date d’effet", shown=False),
        Column("organisation", "Organisation", lambda each: each.organisation.nom, shown=False),
        Column("modifie_le", "Modifiée le", shown=False),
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
            partial(_each, preparation.envoyer),
            Droit.ENVOYER_DEMANDE,
            "send",
            "Les demandes recevables, sans erreur ni avertissement, partiront chez GRDF.",
        ),
    ]

    def strata(self, key: str) -> Sequence[QuerySet[Demande]]:
        """What a search or a single state leaves is quicker to sort in one go."""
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


@require_http_methods(["GET", "POST"])
@requires(Droit.LIRE_DEMANDES)
def liste(request: PageRequest) -> HttpResponseBase:
    visibles = Demande.objects.visible_to(request.user)

    def chiffres() -> list[dict[str, Any]]:
        by_state = visibles.filter(etat__in=list(_CHIFFRES)).values_list("etat")
        counts = dict(by_state.annotate(count=Count("*")))
        return [
            {
                "etat": etat,
                "label": label,
                "count": counts.get(etat, 0),
                "tone": suivi.tone(etat) if etat in counts else "",
            }
            for etat, label in _CHIFFRES.items()
        ]

    rows = visibles.select_related("responsable__organisation", "organisation")
    rows = rows.avec_priorite().alias(tri_responsable=_responsable_order(request.user))
    context = {"chiffres": chiffres, "probleme": calls.problem()}
    return Demandes(request, rows).respond("demandes/liste.html", context)
