import re

from portal.accounts.roles import SUPPLIER_ONLY, Droit, Role
from portal.accounts.services import ensure_user
from tests.support.needs import ROOT


def test_the_manual_s_table_is_true(db):
    manual = (ROOT / "docs/audit.md").read_text("utf-8")
    table = re.search(r"^\| Permission .*?\n\n", manual, re.MULTILINE | re.DOTALL)[0]
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().splitlines()
    )
    documented = {
        row[0].strip("`* "): dict(zip(header[2:], map(bool, row[2:]), strict=True)) for row in rows
    }

    users = {
        role: ensure_user(
            username=role, role=role, organisation="Courtier" * (role is Role.PARTENAIRE)
        )
        for role in Role
    }
    assert documented == {
        droit: {role: user.can(droit) for role, user in users.items()} for droit in Droit
    }
    assert {row[0].strip("`* ") for row in rows if row[0].endswith("*")} == SUPPLIER_ONLY


def test_no_role_gives_a_partner_the_supplier_s_view(client, db):
    for role in Role:
        outsider = ensure_user(username="courtier", role=role, organisation="Courtier")
    assert not any(map(outsider.can, SUPPLIER_ONLY))
    outsider.is_staff = outsider.is_superuser = True
    outsider.save()
    client.force_login(outsider)
    assert client.get("/admin/").status_code == 403
