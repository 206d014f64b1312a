"""The gas points that exist. docs/sandbox.md lists them."""

from dataclasses import dataclass
from typing import Any, Literal

from portal.sandbox.omega import replies

ORDINARY_FIRST = 25_000_000_000_000
ORDINARY_COUNT = 1_000_000
UNKNOWN = "29999999999999"


@dataclass(frozen=True)
class Pce:
    """The defaults are an ordinary home with a Gazpar meter."""

    numero: str
    description: str
    tarif: str = "T2"
    frequence: str = "1M"
    car_kwh: int = 12_000
    options: tuple[str, ...] = ("12",)
    departement: str = ""  # without one, any postcode will do
    dernier_index: int = 0
    stale_reading: bool = False
    cut_off: bool = False
    mhs: Literal["", "demandee", "programmee"] = ""
    mhs_in_days: int = 2
    schedule: Literal["free", "busy", "contested", "late", "none"] = "free"
    visits_in_days: tuple[int, ...] = ()  # electricity visits to the same premises

    refusal: str = ""  # the answer to steps 1 and 2
    first_creation: str = ""  # the answer to the first attempt at step 2, which creates nothing
    after_creation: Literal["", "slow", "lost", "interrupted"] = ""


PCES: dict[str, Pce] = {}
_6M: dict[str, Any] = {"frequence": "6M", "options": ("1", "3")}


def _add(numero: str, description: str, **traits: Any) -> str:
    PCES[numero] = Pce(numero, description, **traits)
    return numero


GAZPAR = _add("21000000000001", "Gazpar, sans intervention")
SEMESTRIEL = _add("21000000000002", "6M, créneau demandé libre", **_6M)
CRENEAUX = _add("21000000000003", "6M, liste de créneaux", **_6M, schedule="busy")
SYNCHRO = _add("21000000000004", "6M, visites à synchroniser", **_6M, visits_in_days=(1, 3, 6))
CRENEAU_PERDU = _add("21000000000005", "6M, créneau pris entre-temps", **_6M, schedule="contested")
SANS_TOURNEE = _add("21000000000006", "6M, sans tournée : date demandée", **_6M, schedule="none")
DATE_A_REVOIR = _add("21000000000007", "6M, autre date à proposer", **_6M, schedule="late")
COUPE = _add(
    "21000000000008", "1M coupé, index de MHS", options=("1",), cut_off=True, dernier_index=7342
)
INDEX_CONNU = _add("21000000000009", "6M, dernier index 5 000", **_6M, dernier_index=5000)
RELEVE_ANCIEN = _add("21000000000010", "Gazpar, télérelevé trop ancien", stale_reading=True)
MHS_DEMANDEE = _add("21000000000011", "MHS demandée pour J+2", mhs="demandee", dernier_index=4180)
MHS_PROGRAMMEE = _add("21000000000012", "MHS programmée pour J+2", mhs="programmee")
MHS_LOINTAINE = _add("21000000000013", "MHS demandée pour J+10", mhs="demandee", mhs_in_days=10)
CAR_HORS_PLAGE = _add("21000000000014", "CAR en vigueur hors plage (DEM_COH406)", car_kwh=4200)
T1 = _add("01000000000015", "Gazpar dont le PCE commence par zéro", tarif="T1", car_kwh=2500)
T3 = _add("GI000003", "Relevé mensuel", tarif="T3", frequence="MM", car_kwh=900_000, options=("1",))
T4 = _add("GI000004", "Site industriel", tarif="T4", frequence="JJ", car_kwh=12_000_000)
TP = _add("GI000005", "Tarif de proximité", tarif="TP", frequence="JJ", car_kwh=80_000_000)

HABILITATION = _add("22000000000001", "Habilitation incorrecte", refusal=replies.NOT_ENTITLED)
CAD_INVALIDE = _add("22000000000002", "CAD invalide", refusal=replies.BAD_CAD)
SANS_LOGIN = _add("22000000000003", "Login manquant", refusal=replies.NO_LOGIN)
NON_RECEVABLE = _add("22000000000004", "Demande non recevable", refusal=replies.ALREADY_OURS)
DEPARTEMENT = _add("22000000000005", "Code postal refusé hors du 44", departement="44")
FERME = _add("22000000000006", "OMEGA fermé au premier envoi", first_creation=replies.CLOSED)
MAINTENANCE = _add(
    "22000000000007", "Maintenance au premier envoi", first_creation=replies.MAINTENANCE
)
TELEPHONE = _add(
    "22000000000008", "Téléphone refusé au premier envoi", first_creation=replies.BAD_PHONE
)
INTERROMPU = _add(
    "22000000000009", "Dialogue interrompu, rien de créé", first_creation=replies.INTERRUPTED
)
INTERROMPU_CREE = _add(
    "22000000000010", "Dialogue interrompu, demande créée", after_creation="interrupted"
)
REPONSE_PERDUE = _add("22000000000011", "Demande créée, réponse perdue", after_creation="lost")
LENT = _add("22000000000012", "Demande créée, réponse lente", after_creation="slow")


def ordinary_pce(number: int) -> str:
    return str(ORDINARY_FIRST + number)


def find(numero: str) -> Pce | None:
    digits = len(numero) == 14 and numero.isdecimal()
    if digits and 0 <= int(numero) - ORDINARY_FIRST < ORDINARY_COUNT:
        return Pce(numero, "Gazpar ordinaire")
    return PCES.get(numero)
