from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from demandes import etats
from demandes.selectors import controles, fourniture
from demandes.services import preparation as demandes
from demandes.views import suivi
from portal import identifiers
from portal.imports import gaz, refusals
from portal.imports.models import Ligne, Lot, Nature, Sort
from portal.jobs.models import Etat
from portal.ui.lists import Column, Listing

TONES: dict[str, str] = {Sort.PRETE: "info", Sort.REJETEE: "danger", Sort.IMPORTEE: "success"}


def _avancement(lot: Any) -> tuple[str, str]:
    """A label and its tone."""
    if lot.en_cours:
        return "En cours", "info"
    if lot.job and lot.job.etat in (Etat.ECHOUEE, Etat.ANNULEE):
        return "Interrompu", "danger"
    if not lot.lance_le:
        return "Aperçu", ""
    if lot.a_des_rejets:
        return "Avec des rejets", "warning"
    return "Importé", "success"


class Lots(Listing):
    singular, plural, icon = "import récent", "imports récents", "upload"
    empty_title = "Aucun import récent"
    empty_text = "Vos imports resteront ici deux semaines, avec leurs lignes rejetées."
    exportable = False
    page_size = 20
    columns = [
        Column("nom", "Fichier", url=Lot.get_absolute_url),
        Column("nature", "Contenu", lambda lot: lot.get_nature_display(), css="secondary"),
        Column("total", "Lignes", css="number"),
        Column(
            "etat", "État", lambda lot: _avancement(lot)[0], tone=lambda lot: _avancement(lot)[1]
        ),
        Column("user", "Déposé par", lambda lot: lot.user.username, css="secondary"),
        Column("cree_le", "Déposé le", css="nowrap secondary"),
    ]


class LigneFilters(django_filters.FilterSet):
    point = django_filters.CharFilter(label="PRM ou PCE", method="of_point")
    sort = django_filters.ChoiceFilter(
        label="Lignes",
        empty_label="Toutes",
        method="of_sort",
        choices=[
            (Sort.REJETEE, "Rejetées"),
            ("remarque", "Avec une remarque"),
            (Sort.PRETE, "Prêtes"),
            (Sort.IMPORTEE, "Importées"),
            (Sort.DEJA_LA, "Déjà présentes"),
        ],
    )

    def of_point(self, lignes: QuerySet[Ligne], name: str, typed: str) -> QuerySet[Ligne]:
        return lignes.filter(identifiant__startswith=identifiers.compact(typed))

    def of_sort(self, lignes: QuerySet[Ligne], name: str, sort: str) -> QuerySet[Ligne]:
        if sort == "remarque":
            return lignes.exclude(Q(avis=[], erreurs=[]))
        return lignes.filter(sort=sort)


def _point(ligne: Ligne) -> str:
    return ligne.identifiant or ligne.cellules.get("prm", ligne.cellules.get("pce", ""))[:40]


def _client(ligne: Ligne) -> str:
    names = ("client_nom", "raison_sociale", "prenom", "nom")
    if typed := " ".join(ligne.cellules[name] for name in names if name in ligne.cellules):
        return typed[:100]
    if ligne.demande:
        return ligne.demande.client
    return ligne.autorisation.client_nom if ligne.autorisation else ""


def _url(ligne: Ligne) -> str:
    if ligne.demande:
        return ligne.demande.get_absolute_url()
    is_point = ligne.lot.nature == Nature.POINTS and ligne.sort == Sort.IMPORTEE
    return reverse("points:detail", args=[ligne.identifiant]) if is_point else ""


def _remarques(ligne: Ligne) -> str:
    said = [("toned danger", each) for each in ligne.erreurs]
    said += [("muted", each) for each in ligne.avis]
    return format_html_join("", '<p class="{}">{}</p>', said)


def _corriger(ligne: Ligne) -> str:
    if ligne.brut is None:
        return ""
    url = reverse("imports:ligne", args=[ligne.lot_id, ligne.numero])
    look = "button small" if ligne.sort == Sort.REJETEE else "button small quiet"
    button = '<a class="{}" href="{}" aria-label="Corriger la ligne {}">Corriger</a>'
    return format_html(button, look, url, ligne.numero)


class Lignes(Listing):
    singular, plural = "ligne", "lignes"
    exportable = False
    filterset_class = LigneFilters
    natural_order = ["-sort", "numero"]  # Rejected rows come first.
    columns = [
        Column("numero", "Ligne", sort="numero"),
        Column("point", "Point", _point, url=_url, identifier=True),
        Column("client", "Client", _client, css="secondary"),
        Column(
            "sort",
            "État",
            lambda ligne: (
                ligne.demande.get_etat_display() if ligne.demande else ligne.get_sort_display()
            ),
            tone=lambda ligne: (
                suivi.tone(ligne.demande.etat) if ligne.demande else TONES.get(ligne.sort, "")
            ),
        ),
        Column("avis", "Remarques", html=_remarques, css="remarks"),
        Column("corriger", "Action", html=_corriger),
    ]

    def prepare(self, rows: list[Any]) -> None:
        """A draft's remarks are those of today, since sending in bulk confirms them."""
        shown = [row.demande for row in rows if row.demande]
        demandes.noter_liste(demandes=shown, user=self.request.user)
        drafts = [row for row in rows if row.demande and row.demande.etat in etats.MODIFIABLES]
        contexte = controles.contexte() if drafts else None
        fourniture.precharger(row.demande for row in drafts)
        for ligne in drafts:
            bilan = controles.bilan(ligne.demande, contexte)
            found = [*bilan.erreurs, *bilan.avertissements]
            remarks = [refusals.about(each.champ, each.message, gaz.COLUMNS) for each in found]
            ligne.avis = [each for each in remarks if each not in ligne.erreurs]
            ligne.avis += [ligne.demande.alerte] if ligne.demande.alerte else []
