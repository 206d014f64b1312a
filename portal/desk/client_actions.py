"""What a customer's page offers to do. A feature that acts on a customer adds a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.desk.client_overview import Overview


@dataclass(frozen=True)
class Action:
    """`url` gives "" where the action makes no sense. `card` is electricite, gaz or menu."""

    label: str
    icon: str
    droit: Droit
    url: Callable[[Overview], str]
    card: str = "electricite"


def with_client(url_name: str) -> Callable[[Overview], str]:
    """The route, with `?client=`."""
    return lambda overview: f"{reverse(url_name)}?client={overview.client.pk}"


def of_client(url_name: str) -> Callable[[Overview], str]:
    """The route, which takes the customer's id."""
    return lambda overview: reverse(url_name, args=[overview.client.pk])


def of_measures(url_name: str) -> Callable[[Overview], str]:
    """The route, which takes the id of one of their valid authorisations for measures."""

    def url(overview: Overview) -> str:
        return reverse(url_name, args=[overview.pour_mesures.pk]) if overview.pour_mesures else ""

    return url


def staff_only(url: Callable[[Overview], str]) -> Callable[[Overview], str]:
    return lambda overview: "" if overview.user.est_partenaire else url(overview)


_EDIT = Droit.DECLARER_AUTORISATION
ACTIONS = [
    Action("Trouver un point", "map-pin", Droit.CONSULTER_ENEDIS, with_client("points:rechercher")),
    Action(
        "Vue multisite", "chart-line", Droit.UTILISER_AUTORISATION, of_measures("mesures:multisite")
    ),
    Action(
        "Commander ses historiques",
        "package-plus",
        Droit.CHARGER_FICHIERS,
        lambda overview: (
            with_client("mesures:commander")(overview) if overview.pour_mesures else ""
        ),
        "menu",
    ),
    Action(
        "Économies de réseau",
        "piggy-bank",
        Droit.UTILISER_AUTORISATION,
        lambda overview: (
            of_client("mesures:economies_client")(overview) if overview.pour_mesures else ""
        ),
        "menu",
    ),
    Action(
        "Nouvelle demande",
        "file-plus",
        Droit.PREPARER_DEMANDE,
        with_client("demandes:nouvelle"),
        "gaz",
    ),
    Action("Modifier la fiche", "pencil", _EDIT, of_client("desk:client_modifier"), "menu"),
    Action(
        "Fusionner un doublon",
        "merge",
        _EDIT,
        staff_only(of_client("desk:client_fusionner")),
        "menu",
    ),
    Action(
        "Séparer deux clients", "split", _EDIT, staff_only(of_client("desk:client_scinder")), "menu"
    ),
    Action(
        "Exporter ou effacer ses données",
        "user-lock",
        Droit.GERER_DONNEES_CLIENT,
        with_client("compliance:client"),
        "menu",
    ),
]


def offered(overview: Overview, user: User) -> dict[str, list[tuple[Action, str]]]:
    """By card, the actions that this user may take, each with its address."""
    cards: dict[str, list[tuple[Action, str]]] = {"electricite": [], "gaz": [], "menu": []}
    for action in ACTIONS:
        erased = overview.client.efface_le and action.droit != Droit.GERER_DONNEES_CLIENT
        if not erased and user.can(action.droit) and (url := action.url(overview)):
            cards[action.card].append((action, url))
    return cards
