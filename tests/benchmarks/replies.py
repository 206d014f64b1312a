"""Curve replies: Enedis's captured week where it is at hand, the sandbox's otherwise."""

import datetime as dt

from lxml import etree

from mesures import series
from mesures.periode import Periode
from mesures.sge import calls, reply
from mesures.sge.query import Query
from portal import paris
from portal.sandbox.sge import catalogue
from portal.sandbox.sge.service import Sge
from portal.sandbox.soap import Call
from portal.soap import sge, xml
from tests.support.needs import ROOT

CAPTURE = ROOT.parent / "shared/captures/v2/C4-PA/response.xml"
WEEK_SAMPLES = 1008


def c4_prm(number):
    return catalogue.ordinary_prm(10 * number + 9)


def simulated(query, version=3):
    request = etree.tostring(calls.build(query, version).envelope)
    answer = Sge().answer(Call(f"/ConsultationMesuresDetaillees/v{version}.0", request, {}, 0, 0))
    assert answer.status == 200, answer.body
    return answer.body


def indented(query):
    """A v2 reply laid out as the capture is, since blanks take time to parse too."""
    return etree.tostring(etree.fromstring(simulated(query, 2)), pretty_print=True)


def decode(content, query):
    """What the transport does with the bytes of a reply."""
    if (blocks := reply.decode_folded(content, query)) is not None:
        return blocks
    return reply.decode(sge.accepted(xml.parse_envelope(content)), query)


def week():
    """A v2 reply of 1,008 samples, its query, and where it comes from."""
    if CAPTURE.exists():
        periode = Periode(dt.date(2022, 1, 5), dt.date(2022, 1, 12))
        query = Query("30001642617347", series.COURBE, periode, stamped_at_end=False)
        return CAPTURE.read_bytes(), query, "Enedis's capture"
    january = dt.date(paris.today().year - 1, 1, 5)
    periode = Periode(january, january + dt.timedelta(days=7))
    query = Query(c4_prm(0), series.COURBE, periode, stamped_at_end=False)
    return indented(query), query, "the sandbox's week"
