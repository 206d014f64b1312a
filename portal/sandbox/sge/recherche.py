"""RecherchePoint."""

import re
import unicodedata
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from portal.sandbox import soap
from portal.sandbox.sge import codes, directory, fiche, shapes
from portal.sandbox.sge.codes import Refused
from portal.sandbox.sge.point import Point
from portal.sandbox.soap import Call, Reply, group, leaf

if TYPE_CHECKING:
    from portal.sandbox.sge.service import Sge

PATH = "/RecherchePoint/v2.0"
NAMESPACE = "http://www.enedis.fr/sge/b2b/services/rechercherpoint/v2.0"
MOST_RESULTS = 200
_NAME = "nomClientFinalOuDenominationSociale"
_LINE = ".{1,38}"
_REQUEST: shapes.Shape = {
    "criteres": {
        "adresseInstallation?": {
            "escalierEtEtageEtAppartement?": _LINE,
            "batiment?": _LINE,
            "numeroEtNomVoie?": _LINE,
            "lieuDit?": _LINE,
            "codePostal?": "[0-9]{5}",
            "codeInseeCommune?": "[0-9A-Z]{5}",
        },
        "numSiret?": "[0-9]{14}",
        "matriculeOuNumeroSerie?": shapes.TEXT,
        "domaineTensionAlimentationCode?": "BTINF|BTSUP|HTA|HTB",
        f"{_NAME}?": shapes.TEXT,
        "categorieClientFinalCode?": "PRO|RES",
        "rechercheHorsPerimetre?": shapes.BOOLEAN,
    },
    "loginUtilisateur": shapes.LOGIN,
}
_DECISIVE = {
    "numeroEtNomVoie",
    "matriculeOuNumeroSerie",
    "domaineTensionAlimentationCode",
    _NAME,
    "categorieClientFinalCode",
}


def answer(sge: "Sge", call: Call) -> Reply:
    asked = shapes.read(call.payload, NAMESPACE, "rechercherPoint", _REQUEST)["criteres"]
    asked |= asked.pop("adresseInstallation", {})
    outside = shapes.true(asked.pop("rechercheHorsPerimetre", None))
    points = [sge.changed(point) for point in directory.searched()]
    _check(asked, outside, points)
    found = [point for point in points if _matches(point, asked, outside)]
    if outside and len(found) > 1:
        found = []
    if len(found) > MOST_RESULTS:
        raise Refused("SGT4F8")
    content = group("points", *(_written(point, outside) for point in found))
    body = soap.qualified("rechercherPointResponse", NAMESPACE, content)
    return soap.envelope(body, header=codes.acquittement())


def _check(asked: dict[str, Any], outside: bool, points: list[Point]) -> None:
    located = {"codePostal", "codeInseeCommune"} <= asked.keys()
    if outside:
        enough = located and "numeroEtNomVoie" in asked and len(asked.get(_NAME, "")) >= 3
    else:
        enough = "numSiret" in asked or (located and bool(_DECISIVE & asked.keys()))
    if not enough:
        raise Refused("SGT4F7")
    if located:
        towns = {p.adresse.insee for p in points if p.adresse.code_postal == asked["codePostal"]}
        if asked["codeInseeCommune"] not in towns:
            raise Refused("SGT4F6" if towns else "SGT432")


def _matches(point: Point, asked: dict[str, Any], outside: bool) -> bool:
    where = point.adresse
    if asked.get("codeInseeCommune", where.insee) != where.insee:
        return False
    if not outside and not _in_perimeter(point) and {_NAME, "numSiret"} & asked.keys():
        return False
    exact = {
        "codePostal": where.code_postal,
        "numSiret": directory.siret(point),
        "matriculeOuNumeroSerie": fiche.serial(point),
        "domaineTensionAlimentationCode": point.domaine,
        "categorieClientFinalCode": "PRO" if directory.is_business(point) else "RES",
    }
    partial = {
        "escalierEtEtageEtAppartement": where.appartement,
        "batiment": where.batiment,
        "numeroEtNomVoie": where.voie,
        "lieuDit": where.lieu_dit,
        _NAME: directory.occupant(point),
    }
    return (
        all(asked.get(name, value) == value for name, value in exact.items())
        and all(_plain(asked.get(name, "")) in _plain(text) for name, text in partial.items())
        and (not outside or _plain(asked["numeroEtNomVoie"]) == _plain(where.voie))
    )


def _in_perimeter(point: Point) -> bool:
    return point.ours or point.etat != "SERVC"


@lru_cache(maxsize=8192)
def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[A-Z0-9]+", letters.upper()))


def _written(point: Point, outside: bool) -> str:
    where = point.adresse
    lines = (where.appartement, where.batiment, where.voie, where.lieu_dit)
    return group(
        "point",
        group(
            "adresseInstallationNormalisee",
            *(leaf(f"ligne{rank}", line) for rank, line in enumerate(lines, 2)),
            leaf("ligne6", f"{where.code_postal} {where.commune}"),
        ),
        leaf("matricule", fiche.serial(point)),
        fiche.coded("typeComptage", point.compteur),
        fiche.coded("etatContractuel", point.etat),
        leaf(_NAME, directory.occupant(point) if outside or point.ours else None),
        id=point.prm,
    )
