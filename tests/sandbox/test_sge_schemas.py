"""The simulator's replies against Enedis's XSDs, an independent client and real captures."""

import pytest

from portal.sandbox.sge import catalogue
from tests.sandbox.sge_client import Client, code, samples


@pytest.mark.parametrize("prm", catalogue.POINTS)
def test_every_reply_about_a_documented_point_is_valid(prm):
    client, point = Client(), catalogue.POINTS[prm]
    for authorised in (True, False):
        assert client.point(prm, authorised).find("point").get("id") == prm
    replies = [
        client.measures(prm, type, version=version, injection=point.producer, **options)
        for version, type, options in [
            (2, "COURBE", {"grandeur": "TOUT"}),
            (2, "ENERGIE", {}),
            (2, "PMAX", {}),
            (2, "PMAX", {"pas": "P1M"}),
            (3, "COURBE", {"grandeur": "TOUT", "corrected": not point.small}),
            (3, "ENERGIE", {}),
            (3, "PMAX", {"grandeur": "TOUT"}),
            (3, "PMAX", {"pas": "P1M"}),
            (3, "INDEX", {"start": "2026-01-30", "end": "2026-02-03", "grandeur": "TOUT"}),
        ]
    ]
    assert any(map(samples, replies)) == (point.etat == "SERVC" and point.niveau == 2)
    assert "SGT562" not in map(code, replies)
