"""Validates a message against a WSDL's schema. zeep checks no length, pattern or number type."""

import functools
import re
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from lxml import etree

from portal.soap import xml

XS = "http://www.w3.org/2001/XMLSchema"
# A validator keeps one log of errors for all its callers.
_one_at_a_time = threading.Lock()
# By libxml2's name for the error. {} is the limit or the list that its message ends with.
_MESSAGES = {
    "MAXLENGTH": "GRDF admet ici {} caractères au plus.",
    "MINLENGTH": "GRDF attend ici {} caractères au moins.",
    "LENGTH": "GRDF attend ici {} caractères exactement.",
    "PATTERN": "GRDF n’admet ici que le format {}.",
    "ENUMERATION": "GRDF n’admet ici que : {}.",
    "MAXINCLUSIVE": "GRDF admet ici {} au plus.",
    "MININCLUSIVE": "GRDF attend ici {} au moins.",
    "MAXEXCLUSIVE": "GRDF attend ici moins de {}.",
    "MINEXCLUSIVE": "GRDF attend ici plus de {}.",
    "TOTALDIGITS": "GRDF admet ici {} chiffres au plus.",
    "FRACTIONDIGITS": "GRDF admet ici {} décimales au plus.",
    "DATATYPE": "GRDF n’admet pas cette valeur pour ce type de donnée ({}).",
}


@dataclass(frozen=True)
class Violation:
    # Local names, from the payload down to the element at fault.
    path: tuple[str, ...]
    # In French, and without the value, which may be personal.
    message: str
    detail: str
    about_value: bool


def violations(wsdl: Path, payload: xml.Element) -> list[Violation]:
    document = etree.fromstring(etree.tostring(payload, encoding="utf-8")).getroottree()
    validator = _validator(wsdl)
    with _one_at_a_time:
        entries = [] if validator.validate(document) else list(validator.error_log)
    elements = {document.getpath(each): each for each in document.iter()} if entries else {}
    return [_violation(each, elements.get(each.path or "", document.getroot())) for each in entries]


def _violation(entry: Any, element: xml.Element) -> Violation:
    lineage = [*reversed(list(element.iterancestors())), element]
    path = tuple(etree.QName(each).localname for each in lineage)
    facet = re.match(r"SCHEMAV_CVC_([A-Z]+)_VALID", entry.type_name)
    if not facet or facet[1] not in _MESSAGES:
        return Violation(path, "GRDF n’attend pas cet élément ainsi.", entry.message, False)
    if facet[1] == "ENUMERATION":
        limit = entry.message.rpartition(" the set {")[2].rstrip("}.").replace("'", "")
    else:
        limit = "".join(entry.message.rsplit("'", 2)[-2:-1])
    if facet[1] == "DATATYPE":
        limit = "type propre au schéma" if "local" in entry.message else limit.rpartition("}")[2]
    return Violation(path, _MESSAGES[facet[1]].format(limit), entry.message, True)


@functools.cache
def _validator(wsdl: Path) -> etree.XMLSchema:
    """Compiles all the WSDL's schemas as one.

    They may import each other by namespace alone, which libxml2 can follow only between files.
    """
    by_namespace = defaultdict(list)
    for each in _inline_schemas(wsdl.resolve().as_uri(), set()):
        by_namespace[each.get("targetNamespace", "")].append(each)
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder, f"{n}.xsd") for n, name in enumerate(by_namespace)}
        whole = etree.Element(f"{{{XS}}}schema")
        for namespace, schemas in by_namespace.items():
            _write(files[namespace], namespace, schemas, files)
            tag, named = ("import", {"namespace": namespace}) if namespace else ("include", {})
            location = files[namespace].as_uri()
            etree.SubElement(whole, f"{{{XS}}}{tag}", named, schemaLocation=location)
        return etree.XMLSchema(whole)


def _write(file: Path, namespace: str, schemas: list[xml.Element], files: dict[str, Path]) -> None:
    group = etree.Element(f"{{{XS}}}schema", {"targetNamespace": namespace} if namespace else {})
    for n, schema in enumerate(schemas):
        for link in schema.iterchildren(
            *(f"{{{XS}}}{t}" for t in ("import", "include", "redefine"))
        ):
            if location := link.get("schemaLocation"):
                link.set("schemaLocation", urljoin(schema.base or "", location))
            elif sibling := files.get(link.get("namespace", "")):
                link.set("schemaLocation", sibling.as_uri())
        part = file.with_stem(f"{file.stem}-{n}")
        part.write_bytes(etree.tostring(schema, encoding="utf-8"))
        etree.SubElement(group, f"{{{XS}}}include", schemaLocation=part.as_uri())
    file.write_bytes(etree.tostring(group))


def _inline_schemas(url: str, seen: set[str]) -> Iterator[xml.Element]:
    if url in seen:
        return
    seen.add(url)
    root = etree.parse(url, etree.XMLParser(resolve_entities=False, no_network=True)).getroot()
    if root.tag == f"{{{XS}}}schema":
        yield root
        return
    yield from root.findall("{*}types/{*}schema")
    for each in root.findall("{*}import"):
        yield from _inline_schemas(urljoin(url, each.get("location", "")), seen)
