from dataclasses import dataclass

from portal.accounts.models import User
from portal.accounts.roles import Droit


@dataclass(frozen=True)
class Viewer:
    """What `visible_to` reads of a user, as it stands now. Equal viewers see the same rows."""

    organisation_id: int
    est_partenaire: bool
    droits: frozenset[Droit]

    @classmethod
    def of(cls, user: User) -> "Viewer":
        return cls(user.organisation_id, user.est_partenaire, frozenset(filter(user.can, Droit)))

    def can(self, droit: Droit) -> bool:
        return droit in self.droits
