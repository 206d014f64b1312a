"""Collecting or following many points at once. One point's refusal never stops the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from mesures.services import collectes, suivi
from mesures.services.commandes import ordering
from points.models import Point
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import AutorisationRequired, PortalError
from portal.jobs import services as jobs
from portal.jobs.models import Job, Queue
from portal.soap import sge
from portal.ui.french import counted

JOB_KIND = "mesures.lot"
LIMIT = 1000
# More than this would keep a page waiting.
AT_ONCE = 25
NAMED_PRMS = 5


@dataclass(frozen=True)
class Action:
    run: Callable[..., object]
    title: str
    done: str


ACTIONS = {
    "collecter": Action(collectes.collecter_historique, "Collecte", "Collecte lancée pour {}."),
    "suivre": Action(suivi.suivre, "Suivi", "Suivi quotidien activé pour {}."),
    "publier": Action(
        partial(suivi.suivre, par_fichiers=True), "Suivi", "Suivi par fichiers activé pour {}."
    ),
}


@dataclass
class Selection:
    """Plain values, so that a job can keep it in its arguments between two turns."""

    action: str
    prms: list[str]
    accepted: int = 0
    refused: dict[str, list[str]] = field(default_factory=dict)

    @property
    def position(self) -> int:
        return self.accepted + sum(map(len, self.refused.values()))

    @property
    def finished(self) -> bool:
        return self.position >= len(self.prms)

    def advance(self, user: User) -> None:
        prm = self.prms[self.position]
        point = Point.objects.visible_to(user).filter(prm=prm).first()
        try:
            if point is None:
                raise PortalError("Point inconnu du portail.")
            ACTIONS[self.action].run(user=user, point=point)
        except AutorisationRequired:
            self.refused.setdefault("Aucune autorisation valide.", []).append(prm)
        except PortalError as error:
            self.refused.setdefault(error.message, []).append(prm)
        else:
            self.accepted += 1

    @property
    def success(self) -> str:
        done = ACTIONS[self.action].done
        return done.format(counted(self.accepted, "point")) if self.accepted else ""

    @property
    def refusals(self) -> list[str]:
        return [
            f"{counted(len(prms), 'point écarté', 'points écartés')} "
            f"({', '.join(prms[:NAMED_PRMS])}{'…' if len(prms) > NAMED_PRMS else ''}). {reason}"
            for reason, prms in self.refused.items()
        ]


def start(*, user: User, action: str, prms: list[str]) -> Selection | Job:
    """A small lot is done on return; a large one goes on in the job that is returned.

    Where Enedis's files reach the portal, many histories go by bulk order instead of calls.
    """
    user.require(Droit.COLLECTER_MESURES)
    sge.require_configured()
    lot = Selection(action, list(dict.fromkeys(prms)))
    if not 0 < len(lot.prms) <= LIMIT:
        raise PortalError(f"Choisissez entre 1 et {counted(LIMIT, 'point')}.")
    if action == "collecter" and ordering.is_worth_ordering(user, len(lot.prms)):
        return ordering.commander(user=user, prms=lot.prms).job
    if len(lot.prms) > AT_ONCE:
        return jobs.enqueue(
            JOB_KIND,
            user=user,
            libelle=f"{ACTIONS[action].title} de {counted(len(lot.prms), 'point')}",
            queue=Queue.BULK,
            arguments=vars(lot),
            total=len(lot.prms),
        )
    while not lot.finished:
        lot.advance(user)
    return lot
