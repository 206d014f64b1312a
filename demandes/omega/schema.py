"""Reads the WSDL in use, ours or GRDF's own, and builds messages from it."""

from pathlib import Path
from typing import Any

from zeep.wsdl.bindings import Soap11Binding

from demandes.omega import wire
from portal.soap import transport


class NoSoap11Port(LookupError):
    pass


def port(wsdl: Path) -> tuple[Any, Any]:
    """zeep's first service and port in SOAP 1.1, the only version that the transport speaks."""
    for service in transport.load_wsdl(wsdl).wsdl.services.values():
        for each in service.ports.values():
            if isinstance(each.binding, Soap11Binding):
                return service, each
    raise NoSoap11Port


def messages(wsdl: Path, operation: str) -> tuple[Any, Any]:
    """zeep's elements for an operation's request and reply. ValueError if it has none."""
    found = port(wsdl)[1].binding.get(operation)
    return found.input.body, found.output.body


def children(element: Any) -> dict[str, Any]:
    return dict(getattr(element.type, "elements", ()))


def respelled(value: Any, element: Any) -> Any:
    """Uses the guide's other spelling of a name wherever the schema knows only that one."""
    if isinstance(value, list):
        return [respelled(each, element) for each in value]
    if not isinstance(value, dict):
        return value
    known, body = children(element), {}
    for name, inner in value.items():
        other = wire.SPELLINGS.get(name, name)
        spelled = other if name not in known and other in known else name
        body[spelled] = respelled(inner, known[spelled]) if spelled in known else inner
    return body


def build(wsdl: Path, operation: str, body: wire.Body) -> transport.Request:
    request, _ = messages(wsdl, operation)
    client, (service, chosen) = transport.load_wsdl(wsdl), port(wsdl)
    proxy = client.bind(service.name, chosen.name)
    envelope = client.create_message(proxy, operation, **respelled(body, request))
    return transport.Request(operation, chosen.binding.get(operation).soapaction or "", envelope)
