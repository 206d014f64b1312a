"""Reads an operator's XML without trusting it."""

import contextlib

from lxml import etree

Element = etree._Element
ENVELOPE = "{http://schemas.xmlsoap.org/soap/envelope/}Envelope"


class NotAnEnvelope(ValueError):
    pass


def parse_envelope(content: bytes) -> Element:
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise NotAnEnvelope("XML incomplet ou mal formé") from error
    if root.tag != ENVELOPE:
        raise NotAnEnvelope("ce n’est pas une enveloppe SOAP")
    if root.getroottree().docinfo.doctype:
        raise NotAnEnvelope("les DTD sont refusées")
    if root.find("{*}Body/*") is None:
        raise NotAnEnvelope("corps SOAP vide")
    return root


def payload(envelope: Element) -> Element:
    """The one element in the body of an envelope from `parse_envelope`."""
    return envelope.findall("{*}Body/*")[0]


def is_fault(envelope: Element) -> bool:
    return envelope.find("{*}Body/{*}Fault") is not None


def label(text: str | None) -> str:
    """An operator's text, trimmed, and mended if it was encoded to UTF-8 twice."""
    trimmed = text or ""
    for encoding in ("latin-1", "cp1252"):
        with contextlib.suppress(UnicodeError):
            return trimmed.encode(encoding).decode().strip()
    return trimmed.strip()
