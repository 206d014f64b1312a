import pytest
from django.urls import NoReverseMatch

from portal.ui import navigation


def test_a_link_to_a_missing_route_is_an_error(conseiller, monkeypatch):
    monkeypatch.setitem(navigation.SECTIONS, "Gaz", [("Perdu", "flame", "demandes:perdu", None)])
    with pytest.raises(NoReverseMatch):
        navigation.sections(conseiller, "/")
