"""What OMEGA says: the messages of the guide's Annex A, and the reply that carries them."""

from dataclasses import dataclass

from portal.sandbox import soap
from portal.sandbox.soap import group, leaf

NAMESPACE = "urn:portail-grd:omega:chf:v9"

_AT_REQUESTED_DATE = "Le rendez vous a été enregistré à la date demandée,"
_UNAVAILABLE = "Ce service est actuellement indisponible"
BOOKED = "Le rendez vous a été programmé avec succès."
WILL_CALL = f"{_AT_REQUESTED_DATE} un technicien appellera le client pour confirmer le rendez vous"
NO_VISIT = "La demande sans intervention a été enregistrée correctement dans OMEGA."
SEE_CODE = f"{_AT_REQUESTED_DATE} pour poursuivre analyser le message lié au code suivant :"
ELIGIBLE = "Demande recevable"
SLOT_FREE = "La date et la plage horaire demandées sont disponibles. Confirmez le rendez vous."
SLOT_TAKEN = (
    "La date et la plage horaire demandées ne sont pas disponibles. "
    "Choisissez une nouvelle date et ou plage horaire dans la liste."
)
NOT_ENTITLED = "Habilitation incorrecte"
CLOSED = (
    f"{_UNAVAILABLE}. Veuillez renouveler votre demande pendant les heures d’ouverture du "
    "système OMEGA."
)
MAINTENANCE = (
    f"{_UNAVAILABLE} suite à une opération de maintenance. "
    "Veuillez renouveler votre demande ultérieurement"
)
OTHER_DEPARTMENT = (
    "La commune du PCE n’est pas dans le même département que le code postal saisi : "
    "merci de corriger le PCE et/ou le code postal"
)
BAD_CAD = "Etat du CAD invalide"
NO_LOGIN = "Le login doit être renseigné."
ABANDONED = "Demande abandonnée"
BAD_PHONE = "Champ numéro de téléphone incorrect : caractères numériques uniquement"

# GRDF does not publish its codes. Those from DEM_COH900 up are ours.
UNKNOWN_PCE = "Numéro de PCE incorrect ou inconnu DEM_COH901"
INTERRUPTED = (
    "Dialogue interrompu suite à un problème technique, vérifiez l’état de la demande sur le "
    "portail ou les publications OMEGA. DEM_COH902"
)
ALREADY_OURS = "Demande non recevable : DEM_COH903"
ALREADY_REQUESTED = "Demande non recevable : DEM_COH904"
NO_SUCH_DIALOGUE = "Demande non recevable : DEM_COH905"
STALE_READING = "DEM_COH906 : le dernier index télé-relevé date de plus de 5 jours"
NO_SCHEDULE = f"{WILL_CALL} : DEM_COH907"
UNUSABLE_DATE = f"{SEE_CODE} DEM_COH908"
OLD_CAR_OUT_OF_RANGE = "DEM_COH406"


@dataclass(frozen=True)
class Answer:
    dialogue: str
    code: str
    messages: tuple[str, ...]
    data: str = ""


class Refused(Exception):
    """Its arguments are the messages of a DmdKo."""


def refusal(*messages: str) -> Answer:
    return Answer("A", "DmdKo", messages)


def write(operation: str, answer: Answer) -> soap.Reply:
    messages = (leaf("MessageRetour", message) for message in answer.messages)
    return soap.envelope(
        group(
            f"ReponseWS{operation}",
            leaf("TypeRetourDialogue", answer.dialogue),
            group("Retour", leaf("CodeRetour", answer.code), *messages),
            answer.data,
            xmlns=NAMESPACE,
        )
    )
