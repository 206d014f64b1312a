import io

import pytest
from django.core.management import CommandError, call_command

from portal.accounts import tokens
from portal.accounts.models import User

pytestmark = pytest.mark.django_db(transaction=True)


def token(*arguments):
    out = io.StringIO()
    call_command("token", *arguments, stdout=out)
    return tokens.authenticate(out.getvalue().splitlines()[-1])


def test_it_creates_what_is_missing_once_and_a_new_token_each_time():
    first = token("--user", "api", "--role", "partenaire", "--organisation", "Courtier A")
    second = token("--user", " API", "--role", "Partenaire", "--organisation", "courtier a ")

    assert first != second
    assert first.user == second.user == User.objects.get()
    assert first.user.organisation.nom == "Courtier A"
    assert not token("--user", "interne", "--role", "auditeur").user.est_partenaire


def test_a_partner_stays_sur_validation_whatever_later_tokens_say():
    arguments = ["--user", "api", "--role", "partenaire", "--organisation", "Installateur C"]
    assert token(*arguments, "--sur-validation").user.organisation.sur_validation
    assert token(*arguments).user.organisation.sur_validation


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--user", "interne", "--sur-validation"], "organisation d’un partenaire"),
        (["--user", "conseiller", "--organisation", "Autre"], "appartient déjà"),
        (["--user", "conseiller"], "désactivé"),
        (["--user", "deux mots"], "nom d’utilisateur valide"),
        (["--user", "long", "--organisation", "x" * 200], "120"),
    ],
)
def test_a_refusal_names_its_cause_and_creates_nothing(conseiller, arguments, cause):
    User.objects.update(is_active=False)

    with pytest.raises(CommandError, match=cause):
        token("--role", "conseiller", *arguments)

    assert User.objects.count() == 1


@pytest.mark.parametrize(("arguments", "warned"), [([], True), (["--organisation", "A"], False)])
def test_a_partner_left_inside_the_supplier_is_pointed_out(capsys, arguments, warned):
    token("--user", "api", "--role", "partenaire", *arguments)
    assert ("voit tous les dossiers" in capsys.readouterr().err) == warned
