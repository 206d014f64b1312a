"""The sidebar: each user sees the links that their permissions open."""

from dataclasses import dataclass

from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Droit

SECTIONS: dict[str, list[tuple[str, str, str, Droit | None]]] = {
    "": [
        ("Accueil", "house", "desk:accueil", None),
        ("Clients", "users", "desk:clients", Droit.LIRE_AUTORISATIONS),
    ],
    "Électricité": [
        ("Trouver un point", "map-pinned", "points:rechercher", Droit.CONSULTER_ENEDIS),
        ("Consulter un PRM", "scan-search", "points:consulter", Droit.CONSULTER_ENEDIS),
        ("Points", "zap", "points:liste", Droit.LIRE_POINTS),
        ("Économies", "piggy-bank", "mesures:economies", Droit.UTILISER_AUTORISATION),
        ("Fichiers Enedis", "file-archive", "mesures:fichiers", Droit.CHARGER_FICHIERS),
    ],
    "Gaz": [
        ("Nouvelle demande", "file-plus", "demandes:nouvelle", Droit.PREPARER_DEMANDE),
        ("Demandes", "flame", "demandes:liste", Droit.LIRE_DEMANDES),
    ],
    "Portefeuille": [
        ("Autorisations", "file-check", "points:autorisations", Droit.LIRE_AUTORISATIONS),
        ("Partenaires", "handshake", "points:declarations", Droit.VALIDER_AUTORISATION),
        ("Imports", "upload", "imports:accueil", Droit.IMPORTER),
        ("Tâches", "list-checks", "desk:taches", Droit.LIRE_POINTS),
    ],
    "Contrôle": [
        ("Journal", "scroll-text", "compliance:journal", Droit.LIRE_JOURNAL),
        ("Dossier d’audit", "folder-check", "compliance:dossier", Droit.LIRE_JOURNAL),
        ("Données clients", "user-lock", "compliance:conservation", Droit.GERER_DONNEES_CLIENT),
    ],
}


@dataclass
class Link:
    label: str
    icon: str
    url: str
    current: bool = False


def sections(user: User, path: str) -> list[tuple[str, list[Link]]]:
    shown: dict[str, list[Link]] = {title: [] for title in SECTIONS}
    for title, entries in SECTIONS.items():
        for label, icon, name, droit in entries:
            if droit is None or user.can(droit):
                shown[title].append(Link(label, icon, reverse(name)))
    if user.is_staff:
        shown["Contrôle"].append(Link("Administration", "settings", reverse("admin:index")))
    above = [
        link
        for links in shown.values()
        for link in links
        if path == link.url or (link.url != "/" and path.startswith(link.url))
    ]
    if above:
        max(above, key=lambda link: len(link.url)).current = True
    return [(title, links) for title, links in shown.items() if links]
