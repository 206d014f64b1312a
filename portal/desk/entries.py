"""One line about a record, as the home page and the search both show it."""

from dataclasses import dataclass

from demandes.models import Demande
from demandes.views import suivi
from points.models import Autorisation, Client, Point
from portal.accounts.models import User
from portal.ui import french

LONGEST_DETAIL = 160


@dataclass(frozen=True)
class Entry:
    url: str
    icon: str
    title: str
    detail: str = ""
    identifier: str = ""
    badge: str = ""
    tone: str = ""

    @property
    def short_detail(self) -> str:
        detail = self.detail
        return detail if len(detail) <= LONGEST_DETAIL else f"{detail[: LONGEST_DETAIL - 1]}…"


def of_point(point: Point) -> Entry:
    """Public data only: it is shown with or without an authorisation."""
    adresse = str(getattr(point, "adresse_installation", ""))
    title = " · ".join(filter(None, [getattr(point, "site", ""), adresse or "Adresse inconnue"]))
    return Entry(point.get_absolute_url(), "zap", title, "", point.prm)


def of_client(client: Client, user: User) -> Entry:
    icon = "building-2" if client.est_entreprise else "user"
    owner = client.organisation.nom if client.organisation_id != user.organisation_id else ""
    return Entry(
        client.get_absolute_url(), icon, client.nom, client.reperes, badge=owner, tone="info"
    )


def of_autorisation(autorisation: Autorisation) -> Entry:
    points = french.counted(autorisation.nombre_points, "point")
    detail = f"{autorisation} · {points} · jusqu’au {french.format_day(autorisation.expire_le)}"
    url, statut = autorisation.get_absolute_url(), autorisation.statut.label
    return Entry(url, "file-check", autorisation.client_nom, detail, badge=statut)


def of_demande(demande: Demande, *, with_state: bool = True) -> Entry:
    facts = [str(demande), demande.numero and f"OMEGA {demande.numero}"]
    if demande.echeance:
        facts.append(f"pour le {french.format_day(demande.echeance)}")
    return Entry(
        demande.get_absolute_url(),
        "flame",
        demande.client or "Client à renseigner",
        " · ".join(filter(None, facts)),
        demande.pce,
        demande.get_etat_display() if with_state else "",
        suivi.tone(demande.etat),
    )
