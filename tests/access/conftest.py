import copy
import functools

import pytest
from django.contrib.auth.backends import ModelBackend

from portal.accounts.models import User
from tests.access.expectations import USERS
from tests.access.world import World
from tests.support.accounts import with_password


@pytest.fixture
def accounts_read_once(monkeypatch):
    """Every request is rolled back, so a user and their permissions stay as first read."""
    permissions = functools.cache(ModelBackend().get_all_permissions)
    stored = functools.cache(lambda pk: User.objects.select_related("organisation").get(pk=pk))
    monkeypatch.setattr(ModelBackend, "get_user", lambda _, pk: copy.copy(stored(pk)))
    monkeypatch.setattr(
        ModelBackend, "get_all_permissions", lambda _, user, obj=None: permissions(user, obj)
    )


@pytest.fixture
def world(request, db, sandbox, contrat, settings, monkeypatch, accounts_read_once):
    monkeypatch.setattr("django.test.client.store_rendered_templates", lambda *_, **__: None)
    # Thousands of requests: keep sessions out of the database, and lift the API's quota.
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"
    settings.API_RATE_PER_MINUTE = 0
    return World({name: with_password(request.getfixturevalue(name)) for name in sorted(USERS)})
