"""What the calculations need of a point's contract: its hours, classes and powers."""

from dataclasses import dataclass
from decimal import Decimal

from mesures.analyse.classes import Calendrier, canonical
from points.fiche.profil import Profil
from points.regles import horaires, programme

FOUR_CLASS_TARIFFS = ("BTINFCU4", "BTINFMU4")
# The largest connection of each voltage, in VA, and how far beyond its size one can be driven:
# a breaker holds a little more than its rating, and larger sites have none at their subscription.
CONNECTIONS = {"BTINF": (36_000, 1.25), "BTSUP": (250_000, 2), "HTA": (40_000_000, 3)}
SINGLE_PHASE_VA = 18_000
# Where the voltage is unknown, or HTB.
ANY_CONNECTION_W = 1_000_000_000
VOLTAGE_OF_SEGMENT = {"C5": "BTINF", "P4": "BTINF", "C4": "BTSUP", "C3": "HTA", "C2": "HTA"}


@dataclass(frozen=True)
class Contrat:
    """`souscrite` is in `unite`, VA or W. `obstacle` says why the classes cannot be placed.

    `plafond_w` is more than the connection could ever draw, and `plafond_injection_w` inject.
    """

    tension: str
    triphase: bool | None
    souscrite: int | None
    unite: str
    heures: Calendrier
    classes: Calendrier
    souscrites: dict[str, int]
    obstacle: str
    plafond_w: int = ANY_CONNECTION_W
    plafond_injection_w: int = ANY_CONNECTION_W

    def plafond(self, sens: str) -> int:
        return self.plafond_injection_w if sens == "INJECTION" else self.plafond_w

    @property
    def haute_tension(self) -> bool:
        return self.tension.startswith("HT")

    @property
    def par_classe(self) -> bool:
        """Up to 36 kVA, one power serves every class."""
        return self.haute_tension or self.tension == "BTSUP"


def contrat_of(profil: Profil) -> Contrat:
    """Takes the profile that the user may see, so nothing protected can come out."""
    postes = {canonical(poste.code): poste.periodes_horaires for poste in profil.postes_horaires}
    text = postes.get("HC") or profil.heures_creuses
    creuses = programme.parse(text)
    tension = profil.domaine_tension
    heures = Calendrier(creuses, dimanche_creux=tension.startswith("HT"))
    if creuses:
        classes, obstacle = _classes(profil, creuses, horaires.parse(postes.get("P", "")))
    elif text:
        classes, obstacle = Calendrier(), f"Les heures creuses « {text} » ne sont pas comprises."
    else:
        classes, obstacle = Calendrier(), "Enedis n’indique pas d’heures creuses pour ce point."
    souscrite = _base_unit(profil.puissance_souscrite, profil.puissance_unite)
    given = {
        canonical(each.code): _base_unit(each.valeur, each.unite) for each in profil.puissances
    }
    active = "W" in profil.puissance_unite or (tension.startswith("HT") and not souscrite)
    return Contrat(
        tension=tension,
        triphase=profil.triphase,
        souscrite=souscrite,
        unite="W" if active else "VA",
        heures=heures,
        classes=classes,
        souscrites={
            code: power for code in classes.codes if (power := given.get(code) or souscrite)
        },
        obstacle=obstacle,
        plafond_w=_plafond(profil, souscrite),
        plafond_injection_w=_plafond(Profil("", profil.segment, tension), None),
    )


def _plafond(profil: Profil, souscrite: int | None) -> int:
    """By the connection, not the subscription, which may have been higher before."""
    tension = profil.domaine_tension or VOLTAGE_OF_SEGMENT.get(profil.segment, "")
    if tension not in CONNECTIONS:
        return ANY_CONNECTION_W
    size, overload = CONNECTIONS[tension]
    if tension == "BTINF" and profil.triphase is False:
        size = SINGLE_PHASE_VA
    size = min(size, profil.raccordement_va or size)
    return round(max(size, souscrite or 0) * overload)


def _classes(
    profil: Profil,
    creuses: horaires.Horaires | programme.Programme,
    pointe: horaires.Horaires | None,
) -> tuple[Calendrier, str]:
    tension, formule = profil.domaine_tension, profil.formule_tarifaire
    if not tension.startswith("HT"):
        return Calendrier(creuses, saisons=tension == "BTSUP" or formule in FOUR_CLASS_TARIFFS), ""
    if tension != "HTA":
        return Calendrier(), "Les classes temporelles de la HTB ne sont pas prises en charge."
    if not formule:
        return Calendrier(), "La formule tarifaire, qui fixe la pointe, n’est pas accessible."
    if "PM" in formule or "mobile" in formule.lower():
        return Calendrier(), "Les jours de pointe mobile ne figurent pas dans les données d’Enedis."
    if not pointe:
        return Calendrier(), "Les heures de pointe du compteur ne sont pas connues."
    return Calendrier(creuses, saisons=True, dimanche_creux=True, pointe=pointe), ""


def _base_unit(valeur: Decimal | None, unite: str) -> int | None:
    scale = {"kVA": 1000, "kW": 1000, "VA": 1, "W": 1}.get(unite)
    return round(valeur * scale) if valeur and scale else None
