"""SOAP messages in and out."""

from dataclasses import dataclass
from functools import cached_property
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

Element = etree._Element
ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"


@dataclass
class Call:
    """A request as it was received."""

    path: str
    body: bytes
    headers: dict[str, str]
    client_port: int
    at: float  # time.monotonic()

    @property
    def service(self) -> str:
        if self.path.startswith("/omega"):
            return "omega"
        if "ServicesAcces" in self.path:
            return "services"
        if self.path.startswith("/RecherchePoint"):
            return "recherche"
        if self.path.startswith("/ConsultationMesures/"):
            return "facturation"
        if self.path.startswith("/Commande"):
            return "commandes"
        return "mesures" if "Mesures" in self.path else "points"

    @cached_property
    def payload(self) -> Element | None:
        """The body's first element, or None if this is no SOAP 1.1 message."""
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        try:
            root = etree.fromstring(self.body, parser)
        except etree.XMLSyntaxError:
            return None
        return None if root.getroottree().docinfo.doctype else root.find(f"{{{ENVELOPE}}}Body/*")

    @property
    def operation(self) -> str:
        name = "" if self.payload is None else str(self.payload.tag).rpartition("}")[2]
        return name.removeprefix("RequeteWS")

    @property
    def prm(self) -> str | None:
        return self.field("pointId")

    @property
    def pce(self) -> str | None:
        return self.field("NumeroPCE")

    def field(self, name: str) -> str | None:
        """The text of the first element of that name, at any depth."""
        return None if self.payload is None else self.payload.findtext(f".//{{*}}{name}")


@dataclass(frozen=True)
class Reply:
    body: bytes
    status: int = 200
    content_type: str = "text/xml; charset=utf-8"
    delay: float = 0  # seconds of silence first
    drip: float = 0  # seconds over which the body is spread
    padding: int = 0  # blanks sent after the body
    cut_after: float | None = None  # the share of the body sent before the line drops


def envelope(body: str, *, header: str = "", status: int = 200) -> Reply:
    return Reply(
        f'<?xml version="1.0" encoding="UTF-8"?><soap:Envelope xmlns:soap="{ENVELOPE}">'
        f"{group('soap:Header', header)}<soap:Body>{body}</soap:Body></soap:Envelope>".encode(),
        status,
    )


def fault(text: str, *, code: str = "soap:Server", detail: str = "", prefix: str = "") -> Reply:
    parts = leaf(f"{prefix}faultcode", code), leaf(f"{prefix}faultstring", text)
    return envelope(group("soap:Fault", *parts, group("detail", detail)), status=500)


def page(title: str, status: int) -> Reply:
    html = f"<!DOCTYPE html><html><body><h1>{escape(title)}</h1><hr></body></html>"
    return Reply(html.encode(), status, "text/html; charset=utf-8")


def leaf(name: str, value: object) -> str:
    """An element that holds text. Like `group`, it is left out when there is nothing in it."""
    if value is None or value == "":
        return ""
    text = str(value).lower() if isinstance(value, bool) else escape(str(value))
    return f"<{name}>{text}</{name}>"


def group(name: str, /, *children: str, **attributes: str) -> str:
    if not any(children):
        return ""
    written = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
    return f"<{name}{written}>{''.join(children)}</{name}>"


def qualified(name: str, namespace: str, *children: str) -> str:
    return f'<ns:{name} xmlns:ns="{namespace}">{"".join(children)}</ns:{name}>'
