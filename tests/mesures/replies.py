"""Replies written by hand, in the shape that the captures have."""

import datetime as dt

from mesures import series
from mesures.periode import Periode
from mesures.sge import reply
from mesures.sge.query import Query
from portal.soap import xml

PRM = "09111642617347"
NIL = '<v xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"/>'


def sample(stamp, valeur, pas=30, extra=""):
    value = NIL if valeur is None else f"<v>{valeur}</v>"
    step = f"<p>PT{pas}M</p>" if pas else ""
    return f"<points>{value}<d>{stamp}</d>{step}{extra}</points>"


def grandeur(*samples, name="PA", unite="W", metier="CONS"):
    return (
        f"<grandeur><grandeurMetier>{metier}</grandeurMetier><grandeurPhysique>{name}"
        f"</grandeurPhysique><unite>{unite}</unite>{''.join(samples)}</grandeur>"
    )


def envelope(content, prm=PRM):
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
        '<r:consulterMesuresDetailleesResponseV3 xmlns:r="urn:r">'
        f"<pointId>{prm}</pointId>{content}"
        "</r:consulterMesuresDetailleesResponseV3></s:Body></s:Envelope>"
    ).encode()


def decode(content, days, key=series.COURBE, at_end=True, prm=PRM):
    periode = Periode.of_day(days) if isinstance(days, dt.date) else days
    body, query = envelope(content, prm), Query(PRM, key, periode, at_end)
    folded = reply.decode_folded(body, query)
    blocks = reply.decode(xml.payload(xml.parse_envelope(body)), query)
    assert folded in (None, blocks)
    return blocks
