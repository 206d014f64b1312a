"""Looks into whichever WSDL is loaded: ours, or GRDF's own."""

from pathlib import Path
from typing import Any

from demandes.omega import wire
from portal.soap import transport


def messages(wsdl: Path, operation: str) -> tuple[Any, Any]:
    """zeep's elements for an operation's request and reply. ValueError if it has none."""
    service = next(iter(transport.load_wsdl(wsdl).wsdl.services.values()))
    found = next(iter(service.ports.values())).binding.get(operation)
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
    return transport.build(wsdl, operation, respelled(body, request))
