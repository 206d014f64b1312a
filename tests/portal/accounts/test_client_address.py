import pytest
from allauth.account.adapter import DefaultAccountAdapter

from portal.accounts.adapter import AccountAdapter
from portal.accounts.client_address import client_address
from tests.support.accounts import is_in, log_in, with_password


@pytest.mark.parametrize(
    ("count", "header", "address"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        (2, "192.0.2.9, 192.0.2.1, 192.0.2.2", "192.0.2.1"),
        (2, "192.0.2.1", "192.0.2.1"),
        (2, "unknown, 192.0.2.2", "192.0.2.2"),
        (1, "192.0.2.9, unknown", "127.0.0.1"),
        (1, "", "127.0.0.1"),
        (1, "192.0.2.1:50123", "192.0.2.1"),
        (1, "[2001:db8::1]:443", "2001:db8::1"),
        (1, "::ffff:192.0.2.1", "192.0.2.1"),
    ],
)
def test_a_login_counts_against(rf, client, settings, conseiller, count, header, address):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = count
    assert client_address(rf.get("/", HTTP_X_FORWARDED_FOR=header)) == address
    log_in(client, with_password(conseiller).username, HTTP_X_FORWARDED_FOR=header)
    assert is_in(client)


def test_allauth_still_asks_the_private_method_that_names_the_account(rf, db, monkeypatch):
    def ours(*_, **__):
        raise LookupError

    assert "_get_login_attempts_cache_key" in vars(DefaultAccountAdapter)
    monkeypatch.setattr(AccountAdapter, "_get_login_attempts_cache_key", ours)
    with pytest.raises(LookupError):
        AccountAdapter().pre_authenticate(rf.post("/"), username="a")
