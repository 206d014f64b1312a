import pytest

from tests.access.expectations import USERS
from tests.access.world import World
from tests.support.accounts import with_password


@pytest.fixture
def world(request, db, sandbox, settings):
    # Thousands of requests: keep sessions out of the database, and lift the API's quota.
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"
    settings.API_RATE_PER_MINUTE = 0
    return World({name: with_password(request.getfixturevalue(name)) for name in sorted(USERS)})
