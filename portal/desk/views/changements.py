from collections.abc import Iterable
from typing import Any

from django.http import HttpResponseBase
from django.views.decorators.http import require_GET

from points import access
from points.models import Changement
from portal.accounts.guards import PageRequest, requires
from portal.accounts.roles import Droit
from portal.desk import subjects
from portal.ui.lists import COSTLY_COUNT_LIMIT, Column, Listing


class Changements(Listing):
    singular, plural, icon = "changement", "changements", "arrow-left-right"
    empty_title = "Aucun changement constaté"
    empty_text = "Quand l’actualisation d’un point révèle une différence, elle s’affiche ici."
    default_sort = "-constate_le"
    count_limit = COSTLY_COUNT_LIMIT
    columns = [
        Column(
            "prm",
            "PRM",
            lambda change: change.point.prm,
            url=lambda change: change.point.get_absolute_url(),
            identifier=True,
        ),
        Column("libelle", "Donnée"),
        Column("avant", "Avant", css="secondary"),
        Column("apres", "Après"),
        Column("constate_le", "Constaté le", sort="constate_le", css="nowrap secondary"),
    ]

    def load(self, keys: list[Any]) -> Iterable[Changement]:
        """Without the access rule, which has just chosen these keys and is slow to plan."""
        return Changement.objects.select_related("point").filter(pk__in=keys)

    def prepare(self, rows: list[Any]) -> None:
        subjects.note_changements_read(self.request.user, rows)


@require_GET
@requires(Droit.LIRE_POINTS)
def liste(request: PageRequest) -> HttpResponseBase:
    return Changements(request, access.changements(request.user)).respond("desk/changements.html")
