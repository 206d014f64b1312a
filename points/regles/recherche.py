"""What Enedis needs to find a point, and in which order to try what a prospect has said."""

from dataclasses import dataclass, fields, replace

from points.regles import adresse

SHORTEST_NAME = 3


@dataclass(frozen=True, kw_only=True)
class Criteres:
    code_postal: str = ""
    code_insee: str = ""
    voie: str = ""
    lieu_dit: str = ""
    batiment: str = ""
    appartement: str = ""
    nom: str = ""
    matricule: str = ""
    siret: str = ""
    categorie: str = ""
    domaine_tension: str = ""
    hors_perimetre: bool = False

    @property
    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name)]

    @property
    def located(self) -> bool:
        return bool(self.code_postal and self.code_insee)


def shortfall(criteres: Criteres) -> tuple[str, str] | None:
    """The code with which Enedis would refuse these criteria, and what to add."""
    if criteres.hors_perimetre:
        if not (criteres.located and criteres.voie and criteres.nom):
            return "SGT4F7", "Hors de nos points, donnez la commune, la voie exacte et le nom."
        if len(criteres.nom) < SHORTEST_NAME:
            return "SGT4F10", "Donnez au moins trois caractères du nom."
        return None
    if criteres.siret:
        return None
    if not criteres.located:
        return "SGT4F7", "Donnez le code postal et la commune, ou bien un SIRET."
    if not {"voie", "nom", "matricule", "categorie", "domaine_tension"} & set(criteres.given):
        return "SGT4F7", "Ajoutez la voie, le nom du client ou le numéro du compteur."
    return None


def spellings(criteres: Criteres) -> list[Criteres]:
    """As given, then as the post would write it: Enedis's addresses come both ways."""
    postal = replace(
        criteres, voie=adresse.postal(criteres.voie), nom=adresse.capitals(criteres.nom)
    )
    same = (postal.voie, postal.nom) == (criteres.voie, criteres.nom.upper())
    return [criteres] if same or shortfall(postal) else [criteres, postal]


def widening(criteres: Criteres) -> list[Criteres]:
    """From the surest search to the widest, for someone who may or may not be our customer.

    A name or a SIRET finds only our own points, unless the search says that it is outside them.
    """
    town = Criteres(code_postal=criteres.code_postal, code_insee=criteres.code_insee)
    place = replace(town, voie=criteres.voie, lieu_dit=criteres.lieu_dit)
    tries = [
        Criteres(siret=criteres.siret),
        replace(town, matricule=criteres.matricule),
        replace(place, nom=criteres.nom, hors_perimetre=True),
        replace(place, nom=criteres.nom),
        place,
    ]
    return [each for each in dict.fromkeys(tries) if not shortfall(each)]


def advice(criteres: Criteres) -> str:
    """What to try after a search that found nothing."""
    if criteres.hors_perimetre:
        return (
            "Hors de nos points, Enedis ne répond que si un seul point correspond exactement : "
            "essayez le nom de famille seul, celui du conjoint, ou l’adresse sans le nom."
        )
    if criteres.siret or criteres.nom:
        return (
            "Par le nom ou le SIRET seuls, Enedis ne cherche que parmi nos points : "
            "pour un prospect, donnez l’adresse exacte et le nom, ou le numéro du compteur."
        )
    if criteres.matricule:
        return "Vérifiez le numéro du compteur et la commune, ou cherchez par l’adresse."
    return (
        "Vérifiez la voie, essayez-la sans le numéro, ou demandez le numéro du compteur. "
        "Le PRM figure aussi sur la facture et sur l’écran d’un Linky."
    )
