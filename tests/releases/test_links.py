import pytest
from django.test.utils import override_script_prefix
from django.urls import reverse

from portal.links import link


@pytest.mark.parametrize("prefix", ["/", "/portail/"])
@pytest.mark.parametrize(
    ("route", "key"),
    [
        ("demandes:detail", 7),
        ("desk:tache", 7),
        ("compliance:entree", 7),
        ("points:autorisation", 98765432109876),
        ("points:detail", "01234567890123"),
        ("mesures:collectes", "30001642617347"),
    ],
)
def test_a_link_is_what_django_would_reverse(route, key, prefix):
    with override_script_prefix(prefix), pytest.deprecated_call():
        assert link(route, key) == reverse(route, args=[key])
