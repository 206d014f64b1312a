"""Electricity points with their authorisation, and perhaps all their history."""

import re

from django.core.exceptions import ValidationError
from django.db.models import F

from mesures.services import collectes as mesures
from mesures.services.commandes import ordering
from points.models import PORTEES_ELECTRICITE, Autorisation, Point, Portee
from points.regles.declaration import MAX_TEXT, Declaration
from points.services import consultation as points
from portal import identifiers
from portal.accounts.roles import Droit
from portal.errors import PortalError
from portal.imports import mandats, refusals
from portal.imports.kind import Kind, Values
from portal.imports.models import Ligne, Sort
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.soap import sge
from portal.ui import french

PORTEES = list(PORTEES_ELECTRICITE)
_WORDS = {
    r"contrats?|contractuel(le)?s?|techniques?": [Portee.DONNEES_CONTRACTUELLES],
    r"mesures?|conso(mmation)?s?|index": [Portee.MESURES],
    r"courbes?|cdc": [Portee.COURBE],
    r"changement|chf": [Portee.CHANGEMENT_FOURNISSEUR],
    r"tout|toutes|tous": PORTEES,
    r"et|de|les?|la|donnees|charge|puissances|maximales|fournisseur": [],
}


def _portees(typed: str, notices: list[str]) -> list[str]:
    """Any word that is not understood is refused: "sans courbe" must not grant the curve."""
    found: set[str] = set()
    for word in re.findall(r"[^\W_]+", french.fold(typed)):
        meaning = next((to for pattern, to in _WORDS.items() if re.fullmatch(pattern, word)), None)
        if meaning is None:
            admitted = "contrat, mesures, courbe, ou toutes"
            raise ValidationError(f"{french.quoted(word)} est inconnu. Écrivez : {admitted}.")
        found.update(portee.value for portee in meaning)
    if found == {Portee.CHANGEMENT_FOURNISSEUR}:
        raise ValidationError("ce mandat ne couvre que le gaz : passez par l’import de demandes.")
    return sorted(found)


def _site(typed: str, notices: list[str]) -> str:
    if len(typed) > MAX_TEXT:
        raise ValidationError(f"{MAX_TEXT} caractères au plus.")
    return cells.text(typed, notices)


def _revoked(typed: str, notices: list[str]) -> None:
    raise ValidationError("cette autorisation a été révoquée : il faut un nouveau mandat.")


COLUMNS = [
    Column(
        "prm",
        "PRM",
        cells.padded(14, identifiers.clean_prm),
        [
            *("PDL", "RAE", "PRM/PDL", "PDL/PRM", "PDL/RAE", "RAE/PDL", "PRM ou PDL", "PRM/RAE"),
            *("point", "point de livraison", "point de référence mesure", "usage point id"),
            *("identifiant PRM", "identifiant PDL", "id PRM", "code PDL", "référence PDL"),
            "PRM ou PCE",
        ],
        required=True,
        help="14 chiffres.",
    ),
    Column(
        "client_nom",
        "Client",
        synonyms=["nom", "nom du client", "raison sociale", "titulaire", "société", "entreprise"],
        required=True,
        help="Nom de la personne, ou raison sociale.",
    ),
    Column(
        "client_siret",
        "SIRET",
        cells.siret,
        ["SIRET du client"],
        help="Pour une entreprise ou une collectivité : celui du signataire du mandat.",
    ),
    Column("signataire", "Signataire", synonyms=["signé par", "nom du signataire"]),
    Column(
        "portees",
        "Portées",
        _portees,
        ["portée", "périmètre", "données autorisées"],
        required=True,
        help="Parmi « contrat », « mesures » et « courbe », ou bien « toutes ».",
    ),
    *mandats.columns(required=True),
    Column(
        "site",
        "Site",
        _site,
        ["nom du site", "libellé", "libellé du site", "établissement", "bâtiment"],
        help="Le nom que vous donnez à ce point.",
    ),
    Column("client_telephone", "Téléphone", synonyms=["tél.", "portable", "téléphone du client"]),
    Column("client_email", "E-mail", synonyms=["mail", "courriel", "adresse e-mail"]),
    # The export of authorisations has it.
    Column("revoquee_le", "Révoquée le", _revoked, in_template=False),
]


class Electricite(Kind):
    columns = COLUMNS
    droits = [Droit.CONSULTER_ENEDIS, Droit.DECLARER_AUTORISATION]
    operator = sge.OPERATOR

    def mandat(self, values: Values) -> Declaration:
        fields = {key: value for key, value in values.items() if key != "site"}
        return mandats.clean({"points": [fields.pop("prm")], **fields})

    def review(self, rows: list[tuple[Ligne, Values]]) -> None:
        if self.lot.collecter:
            return
        known = self._portfolio([ligne.identifiant for ligne, _ in rows])
        for ligne, values in rows:
            point = known.get(ligne.identifiant)
            renamed = "site" in values and values["site"] != getattr(point, "site", "")
            if _is_fresh(point, ligne.autorisation) and not renamed:
                ligne.clore(Sort.DEJA_LA)

    def apply(self, ligne: Ligne, values: Values) -> None:
        point = self._portfolio([ligne.identifiant]).get(ligne.identifiant)
        if point is None or not _is_fresh(point, ligne.autorisation):
            point = points.consulter(prm=ligne.identifiant, user=self.user)
        if "site" in values:
            points.nommer(point=point, user=self.user, libelle=values["site"])
        if self.lot.collecter and not ordering.is_worth_ordering(self.user, self.lot.total):
            try:
                mesures.collecter_historique(user=self.user, point=point)
            except (PortalError, ValidationError) as error:
                ligne.avis.append(" ".join(["Pas de collecte.", *refusals.explain(error)]))
        ligne.clore(Sort.IMPORTEE)
        ligne.save()

    def _portfolio(self, prms: list[str]) -> dict[str, Point]:
        ours = Point.objects.filter(portefeuilles__organisation=self.lot.organisation_id)
        named = ours.annotate(site=F("portefeuilles__libelle"))
        return {point.prm: point for point in named.filter(prm__in=prms)}


def _is_fresh(point: Point | None, autorisation: Autorisation | None) -> bool:
    """Enedis was asked since the authorisation was recorded, so asking again adds nothing."""
    if point is None or point.consulte_le is None or autorisation is None:
        return False
    return point.consulte_le >= autorisation.creee_le
