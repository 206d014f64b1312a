"""Enedis's SGT codes: the class of each, what it means and what to do."""

from typing import NamedTuple

from portal.soap.errors import (
    NothingThere,
    OperatorError,
    PeriodNotAllowed,
    Refusal,
    SetupError,
    TryLater,
)

OPERATOR = "SGE"


class Code(NamedTuple):
    meaning: str
    advice: str = ""
    kind: type[OperatorError] = Refusal


_ASK_ENEDIS = "Si le refus persiste, signalez ce code à l’assistance d’Enedis."
_OUR_FAULT = "Prévenez un administrateur en lui indiquant ce code."
_WAIT = "Réessayez une fois cette opération terminée chez Enedis."
_CHECK_PRM = "Vérifiez le PRM sur la facture du client ou sur l’écran du compteur."
_LATER_START = "Choisissez une date de début plus récente."

CODES = {
    "SGT211": Code("Enedis n’a pas accepté la demande.", _ASK_ENEDIS),
    "SGT400": Code("Enedis signale une erreur fonctionnelle.", _ASK_ENEDIS),
    "SGT401": Code("Enedis ne connaît pas ce point.", _CHECK_PRM),
    "SGT422": Code("La situation du point empêche Enedis de répondre.", _ASK_ENEDIS),
    "SGT431": Code("Une demande est déjà en cours sur ce point.", _WAIT),
    "SGT432": Code("Enedis ne connaît pas ce code postal.", "Vérifiez le code postal."),
    "SGT441": Code("Le pas demandé ne convient pas.", "Choisissez un pas quotidien ou mensuel."),
    "SGT450": Code("Une demande est déjà en cours sur ce point.", _WAIT),
    "SGT473": Code("Aucun contrat n’était actif à cette date.", _LATER_START, PeriodNotAllowed),
    "SGT477": Code("Le point est en cours de mise en service.", _WAIT),
    "SGT478": Code("Le point est en train de changer de fournisseur.", _WAIT),
    "SGT480": Code("Le contrat du point est en cours de modification.", _WAIT),
    "SGT483": Code("Enedis n’admet pas ce service pour notre compte.", kind=SetupError),
    "SGT4F6": Code(
        "Enedis ne connaît pas cette commune.",
        "Vérifiez la commune et son code postal ; après une fusion, essayez son autre nom.",
    ),
    "SGT4F7": Code(
        "Il manque des critères de recherche.",
        "Donnez un SIRET, ou la commune avec la voie, le nom ou le numéro du compteur.",
    ),
    "SGT4F8": Code(
        "Trop de points répondent à cette recherche.",
        "Ajoutez le numéro dans la voie, le nom du client ou le numéro du compteur.",
    ),
    "SGT4F10": Code("Le nom est trop court.", "Donnez au moins trois caractères du nom."),
    "SGT4G1": Code("Enedis n’ouvre pas cette période à notre contrat.", _ASK_ENEDIS),
    "SGT4G2": Code(
        "Enedis n’ouvre pas l’historique de ce point à notre contrat.",
        "Si nous ne fournissons pas ce point, enregistrez l’autorisation du client.",
    ),
    "SGT4G3": Code("Enedis n’a aucune mesure ici.", "Essayez une autre période.", NothingThere),
    "SGT4H2": Code("Ce segment n’a pas de mesures corrigées.", "Demandez les mesures brutes."),
    "SGT4H5": Code("Cette fréquence n’existe pas pour ce point.", "Choisissez-en une autre."),
    "SGT4H7": Code(
        "Le client s’oppose à l’enregistrement de sa courbe de charge.",
        "Le client peut lever cette opposition dans son espace Enedis.",
    ),
    "SGT4H9": Code(
        "Le compteur n’est pas communicant, ou pas ouvert aux services de niveau 2.",
        "Appuyez-vous sur les factures du client : Enedis en donne l’historique de facturation.",
    ),
    "SGT4K1": Code("La période se termine dans le futur.", "Arrêtez-la au plus tard hier."),
    "SGT4K2": Code("L’accord du client est exigé.", "Enregistrez son autorisation."),
    "SGT4K4": Code("La période se termine avant de commencer.", "Corrigez les dates."),
    "SGT4L1": Code("Le point n’a aucun contrat actif.", _CHECK_PRM),
    "SGT4L8": Code("La période est trop longue ou trop ancienne.", _LATER_START),
    "SGT4M1": Code("Le point est résilié.", "Les mesures reprendront à sa remise en service."),
    "SGT4M2": Code("Le point n’a jamais été mis en service.", _CHECK_PRM),
    "SGT4M3": Code("Le point doit être raccordé à nouveau.", "Orientez le client vers Enedis."),
    "SGT4M7": Code("Ce point est un regroupement TURPE.", "Consultez chacun des points regroupés."),
    "SGT4N1": Code(
        "Le client n’était pas titulaire du point sur toute la période.",
        _LATER_START,
        PeriodNotAllowed,
    ),
    "SGT4N5": Code(
        "Le client s’oppose à l’enregistrement de sa courbe de charge.",
        "Le client peut lever cette opposition dans son espace Enedis.",
    ),
    "SGT4N8": Code("Cette donnée n’existe pas pour ce segment.", "Choisissez une autre mesure."),
    "SGT4O3": Code("Enedis ne connaît pas ce service.", "Actualisez la liste des services."),
    "SGT4O4": Code("Ce service ne peut pas être arrêté pour l’instant.", _ASK_ENEDIS),
    "SGT4O5": Code("L’arrêt de ce service est déjà en cours.", "Il n’y a rien de plus à faire."),
    "SGT500": Code("Enedis rencontre un incident technique.", kind=TryLater),
    "SGT502": Code("Enedis n’accepte pas notre identification.", kind=SetupError),
    "SGT504": Code("Enedis n’accepte pas notre habilitation.", kind=SetupError),
    "SGT506": Code("Enedis ne peut pas traiter la demande pour l’instant.", kind=TryLater),
    "SGT562": Code("Enedis juge notre message mal formé.", _OUR_FAULT),
    "SGT570": Code("Ce service est déjà actif.", "Actualisez la liste des services."),
    "SGT583": Code("Le point ne mesure pas dans ce sens.", "Essayez l’autre sens."),
    "SGT587": Code("Le point n’a pas de contrat de soutirage.", "Essayez l’injection."),
    "SGT588": Code("Le point n’a pas de contrat d’injection.", "Essayez le soutirage."),
    "SGT589": Code("Le compteur ne répond pas à distance pour l’instant.", kind=TryLater),
    "SGT5O9": Code("Un service dure trois ans au plus.", "Choisissez une fin plus proche."),
}


def error(code: str, label: str = "") -> OperatorError:
    """The error for a code. Enedis's own label comes first, since it may say more than ours."""
    known = CODES.get(code, Code("Enedis a refusé la demande.", _ASK_ENEDIS))
    message = _as_sentence(label[:500]) or known.meaning
    return known.kind(message, operator=OPERATOR, operator_code=code, advice=known.advice)


def _as_sentence(label: str) -> str:
    """Enedis often leaves out the full stop, and our advice is written right after its label."""
    text = label.rstrip(" \u00a0,;:")
    return f"{text}." if text and not text.endswith((".", "!", "?", "…")) else text
