"""The pages that the benchmark visits: each list with each of its sorts and filters."""

from dataclasses import dataclass
from urllib.parse import quote

from django.urls import reverse

from demandes.models import Demande
from demandes.views.liste import Demandes
from mesures.ledger import storage
from mesures.models import Serie
from points import access
from points.models import Adresse, Autorisation, Point, Portee
from points.views.listes import Autorisations, Points
from portal.accounts.models import User
from portal.compliance.views.journal import Journal
from portal.desk.views.changements import Changements
from portal.desk.views.clients import Clients
from portal.desk.views.taches import Taches
from tests.benchmarks import portfolio
from tests.mesures.collecting import ago

STAFF, PARTNER, AUDITOR = "gestionnaire", portfolio.PARTNER, "auditeur"
# Each visit takes the next of this many points, so that none is read from a warm page alone.
SUBJECTS = 21
POINT_TABS = ["", "contrat/", "comptage/", "autorisations/", "historique/", "collectes/"]
LISTS = {
    "points:liste": (
        Points,
        "q=rue q={street} q={prm} q={prm:.7} etat=RESIL segment=C4 segment=C2 situation=autorise "
        "situation=non_autorise situation=echec situation=fourni page=5",
    ),
    "points:autorisations": (
        Autorisations,
        "q=camille q={name} q={prm} statut=valide statut=bientot statut=expiree statut=revoquee "
        "statut=remplacee portee=courbe portee=changement_fournisseur",
    ),
    "desk:clients": (Clients, "q=camille q={name} q={phone} q={prm} type=entreprise"),
    "demandes:liste": (
        Demandes,
        "q=camille q={pce} etat=toutes etat=a_traiter etat=rejetee responsable={user} du={day}",
    ),
    "desk:taches": (
        Taches,
        "point={prm} etat=en_echec etat=en_cours etat=terminee depuis={day} auteur=moi",
    ),
    "desk:changements": (Changements, ""),
}
JOURNAL = "point={prm} user={user} organisation=1 action=soap.appel du={day}&au={day}"
SEARCHES = ["{street}", "{name}", "{prm:.9}", "{pce}", "rue", "camille", "zephyr", "zygomar", "xyz"]
SEARCHES += ["{phone}", "client{client}@example.org"]


@dataclass(frozen=True)
class Visit:
    group: str
    username: str
    # Its fields are those of `subjects`.
    path: str

    def __str__(self):
        return f"{self.path} ({'partner' if self.username == PARTNER else 'staff'})"


def _list_paths(url_name, listing, filters):
    keys = [column.key for column in listing.columns if column.sort]
    sorts = [sign + key for key in keys for sign in ("", "-")]
    queries = [f"tri={sort}" for sort in sorts if sort != listing.default_sort] + filters.split()
    return [reverse(url_name), *(f"{reverse(url_name)}?{query}" for query in queries)]


def every_visit():
    groups = {
        "Point page": [f"/points/{{prm}}/{tab}" for tab in POINT_TABS],
        "Customer page": ["/clients/{client}/", "/clients/choisir/?client_q=camille"],
        "Lists": [path for name, rest in LISTS.items() for path in _list_paths(name, *rest)],
        "API lists": [
            f"/api/v1/{route}/?limite=50"
            for route in ("points", "clients", "autorisations", "demandes", "collectes")
        ],
        "Search": [f"/recherche/?q={typed}" for typed in SEARCHES],
        "Dashboard": ["/?vue=equipe", "/?vue=moi"],
        "Two-year chart": [
            "/points/{prm}/consommation/",
            "/points/{prm}/consommation/trace/?serie={serie}",
        ],
    }
    visits = [
        Visit(group, username, path)
        for group, paths in groups.items()
        for path in paths
        for username in (STAFF, PARTNER)
    ]
    journal = _list_paths("compliance:journal", Journal, JOURNAL)
    return visits + [Visit("Lists", AUDITOR, path) for path in journal]


def subjects(username):
    """What fills a visit's path in the database in use: points that this user reads in full."""
    user = User.objects.get(username=STAFF if username == AUDITOR else username)
    readable = Point.objects.visible_to(user).filter(access.covered(user, Portee.COURBE))
    curves = Serie.objects.filter(type="COURBE", point__in=readable).select_related("point")
    # The same kinds of meter in the same order at either size: a C4 has three times the samples.
    small, large = (
        list(curves.filter(point__segment_code=segment).order_by("point__prm")[:SUBJECTS])
        for segment in ("C5", "C4")
    )
    demande = Demande.objects.visible_to(user).order_by("pk").first()
    found = []
    for rank in range(SUBJECTS):
        pool = large if large and rank % 10 == 5 else small
        serie = pool[rank % len(pool)]
        point = serie.point
        # As its last collection would have left it: up to date, and not yet viewed.
        storage.forget(point.prm)
        storage.refresh(point.pk)
        signed = Autorisation.objects.filter(points__identifiant=point.prm).latest("pk")
        found.append(
            {
                "prm": point.prm,
                "serie": serie.pk,
                "street": quote(Adresse.objects.get(point=point).voie.lower().partition(" ")[2]),
                "name": quote(signed.client_nom),
                "client": signed.client_id,
                "phone": signed.client.telephone,
                "pce": demande.pce,
                "user": user.pk,
                "day": ago(7),
            }
        )
    return found
