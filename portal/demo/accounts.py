"""The demo's people: one for each role, all plainly fictitious."""

from pathlib import Path

from django.db import transaction

from portal.accounts import tokens
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user
from portal.stack import folder

SUPPLIER = "Énergies Fictives"
PARTNER = "Courtier Exemple"


@transaction.atomic
def ensure_accounts(password: str) -> dict[Role, User]:
    Organisation.objects.filter(pk=Organisation.fournisseur().pk).update(nom=SUPPLIER)
    users = {}
    for role in Role:
        organisation = PARTNER if role is Role.PARTENAIRE else ""
        user = users[role] = ensure_user(username=role.value, role=role, organisation=organisation)
        if not user.has_usable_password():
            user.set_password(password)
            user.first_name, user.last_name = role.label, "Démo"
            user.email = f"{role.value}@example.org"
            user.login_omega = f"{role.value}.demo"
            user.save()
    return users


def partner_token(partner: User, file: Path) -> str:
    """The same token at each start, for as long as it is valid."""
    if file.exists() and tokens.authenticate(file.read_text().strip()) is None:
        file.unlink()
    return folder.stored_secret(
        file, lambda: tokens.issue(owner=partner, nom="Démonstration", by=None)[1]
    )
