"""How one user is named to another."""

from portal.accounts.models import User


def name_for(reader: User, user: User | None, *, full: bool = False) -> str | None:
    """How `user` is named to `reader`: a partner sees the supplier's name, not a person's.

    `full` prefers a full name to a login.
    """
    if user is None:
        return None
    if reader.est_partenaire and user.organisation_id != reader.organisation_id:
        # Another partner's member can only have acted here before their account was moved.
        return "un ancien intervenant" if user.est_partenaire else user.organisation.nom
    return (full and user.get_full_name()) or user.username
