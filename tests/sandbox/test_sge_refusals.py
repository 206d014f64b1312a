import re

import pytest

from portal.sandbox.sge import catalogue, codes
from portal.sandbox.sge.catalogue import C4, C5_BASE, C5_TITULAIRE, P4
from tests.sandbox.sge_client import code, measures_request, point_request

MONTHLY = {"type": "PMAX", "pas": "P1M"}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("prm", "query", "expected"),
    [
        (C5_BASE, {"start": "2026-11-09"}, "SGT4K4"),
        (C5_BASE, {"start": "2026-11-19", "end": "2026-11-20"}, None),
        (C5_BASE, {"start": "2026-11-19", "end": "2026-11-21"}, "SGT4K1"),
        (C5_BASE, {"start": "2026-11-01"}, "SGT4L8"),
        (C5_BASE, {"start": "2024-11-20", "end": "2024-11-22"}, None),
        (C5_BASE, {"start": "2024-11-19", "end": "2024-11-22"}, "SGT4L8"),
        (C5_BASE, {"type": "ENERGIE", "start": "2023-11-20", "end": "2023-11-22"}, None),
        (C5_BASE, {"type": "ENERGIE", "start": "2023-11-19"}, "SGT4L8"),
        (C5_BASE, {"start": "0001-01-01", "end": "9999-12-31"}, "SGT4K1"),
        (C5_BASE, {"pas": "P1D"}, "SGT441"),
        (C5_BASE, {"type": "PMAX", "pas": ""}, "SGT441"),
        (C5_BASE, {"grandeur": "EA"}, "SGT400"),
        (C5_BASE, {"grandeur": "PRI"}, "SGT4N8"),
        (C5_BASE, {"corrected": True}, "SGT4H2"),
        (C5_BASE, {"injection": True}, "SGT588"),
        (P4, {}, "SGT587"),
        (C4, {"type": "PMAX"}, "SGT4N8"),
        (C5_BASE, MONTHLY | {"cadre": "EST_TITULAIRE"}, "SGT4K2"),
        (C5_TITULAIRE, MONTHLY | {"cadre": "EST_TITULAIRE"}, None),
        (C5_TITULAIRE, {"cadre": "EST_TITULAIRE"}, "SGT4K2"),
        (catalogue.C5_NON_COMMUNICANT, {}, "SGT4H9"),
        (catalogue.C5_NIVEAU_1, {}, "SGT4H9"),
        (catalogue.C5_RESILIE, {}, "SGT4M1"),
        (catalogue.C5_RACCORDEMENT, {}, "SGT4M2"),
        (catalogue.C5_OPPOSITION, {}, "SGT4N5"),
        (catalogue.C5_OPPOSITION, {"type": "ENERGIE"}, None),
        (catalogue.C5_RECENT, {"type": "ENERGIE", "start": "2026-08-12"}, None),
        (catalogue.C5_RECENT, {"type": "ENERGIE", "start": "2026-08-11"}, "SGT4N1"),
        (catalogue.C5_NEUF, {"type": "ENERGIE", "start": "2026-10-05"}, "SGT473"),
        (catalogue.UNKNOWN, {}, "SGT401"),
    ],
)
def test_what_both_versions_refuse(sge, prm, query, expected, version):
    assert code(sge.measures(prm, version=version, **query)) == expected


@pytest.mark.parametrize(
    ("prm", "query", "in_v2"),
    [
        (C4, {"type": "ENERGIE"}, "SGT4N8"),
        (P4, {"type": "PMAX", "injection": True}, "SGT4N8"),
        (C5_BASE, {"type": "INDEX"}, "SGT562"),
    ],
)
def test_what_only_v3_serves(sge, prm, query, in_v2):
    assert code(sge.measures(prm, version=2, **query)) == in_v2
    assert code(sge.measures(prm, version=3, **query)) is None


def test_a_subscription_opens_only_our_own_points(sge):
    assert code(sge.measures(C5_TITULAIRE, cadre="SERVICE_ACCES")) is None
    assert code(sge.measures(C5_BASE, cadre="SERVICE_ACCES")) == "SGT566"


def test_v2_wants_exactly_one_direction(sge):
    path, body = measures_request(C5_BASE, version=2)
    assert code(sge.ask((path, body.replace(b"<injection>false", b"<injection>1")))) == "SGT583"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<mesuresCorrigees>", b"<mesuresPas/><mesuresCorrigees>"),
        (b"<sens>SOUTIRAGE</sens>", b""),
        (b"2026-11-02", b"2026-02-30"),
        (b"/common", b"/v3.0"),
        (b"<demande>", b'<demande xmlns="urn:qualified">'),
        (b"</e:Envelope>", b""),
        (b"<e:Envelope", b"<!DOCTYPE e:Envelope><e:Envelope"),
    ],
)
def test_a_malformed_request(sge, old, new):
    path, body = measures_request(C5_BASE)
    assert code(sge.ask((path, body.replace(old, new)))) == "SGT562"


def test_the_point_services_login_is_an_email_address(sge):
    path, body = point_request(C5_BASE)
    assert code(sge.ask((path, body.replace(b"a@example.org", b"alice")))) == "SGT562"


def test_every_code_has_its_reserved_points(sge):
    for each in codes.LABELS:
        late = catalogue.refusing_prm(each, measures_only=True)
        assert code(sge.point(catalogue.refusing_prm(each))) == each
        assert (code(sge.point(late)), code(sge.measures(late))) == (None, each)


def test_every_code_of_the_guide_comes_with_the_guides_label(shared):
    guide = (shared / "guides/enedis-mesures-detaillees-v2.txt").read_text()
    listed = dict(re.findall(r"^(SGT\w{3})\t(.*?)\s*$", guide, re.MULTILINE))
    assert len(listed) == 29
    assert listed.items() <= codes.LABELS.items()
