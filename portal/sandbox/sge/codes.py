"""SGE's result codes, and the fault that carries one."""

from xml.sax.saxutils import escape

from portal.sandbox import soap

TECHNIQUE = "http://www.enedis.fr/sge/b2b/technique/v1.0"
SUCCESS = "SGT200"
_CANNOT = "La demande ne peut pas aboutir"
_INADMISSIBLE = "Demande non recevable :"

LABELS = {
    "SGT400": "Une erreur fonctionnelle est survenue",
    "SGT401": f"{_INADMISSIBLE} point inexistant",
    "SGT422": "La situation du point ne permet pas de répondre à la demande",
    "SGT441": "Les pas de puissances demandés sont incorrects.",
    "SGT473": "Le contrat n'est pas actif à la date souhaitée.",
    "SGT477": "Une mise en service est en cours sur le point",
    "SGT478": "Un changement de fournisseur est en cours sur le point",
    "SGT480": "Une modification contractuelle est en cours sur le point",
    "SGT4G3": "Aucune mesure trouvée sur ce point",
    "SGT4H2": f"{_CANNOT}, les données de mesures ne sont pas corrigées pour un point du "
    "segment C5.",
    "SGT4H9": "La demande ne porte pas sur un point équipé d'un compteur communicant ouvert aux "
    "services niveau 2",
    "SGT4K1": "La date de fin doit être antérieure ou égale à la date du jour",
    "SGT4K2": "Le client doit avoir donné son accord pour la transmission de ses données de "
    "mesure.",
    "SGT4K4": "La date de début doit être antérieure à la date de fin.",
    "SGT4L1": "Il n'existe aucun contrat actif sur le point à la date de la demande",
    "SGT4L8": "La durée demandée n'est pas compatible avec le type de mesure demandé",
    "SGT4M1": f"{_INADMISSIBLE} Le point est résilié",
    "SGT4M2": f"{_INADMISSIBLE} Le point n'a jamais été mis en service",
    "SGT4M3": f"{_INADMISSIBLE} la situation du point nécessite un nouveau raccordement",
    "SGT4M7": "La consultation des données de mesure n'est pas possible pour un point de "
    "regroupement TURPE",
    "SGT4N1": "La consultation de données de mesures n'est autorisée que sur la période sur "
    "laquelle le client est détenteur du point",
    "SGT4N5": "Une opposition à l'enregistrement de la courbe de charge est déjà active ou "
    "demandée sur ce point",
    "SGT4N8": f"{_CANNOT}, le segment du point n'est pas compatible avec la demande",
    "SGT500": "Une erreur technique est survenue",
    "SGT562": "Problème : le message de demande est malformé",
    "SGT583": f"{_CANNOT}, le sens de la mesure ne correspond pas.",
    "SGT587": f"{_CANNOT}, le client ne dispose pas d'un contrat en soutirage sur ce point",
    "SGT588": f"{_CANNOT}, le client ne dispose pas d'un contrat en injection sur ce point",
    "SGT589": f"{_CANNOT} car le compteur n'est actuellement pas téléopérable",
    # The guide does not list these, so their labels are ours.
    "SGT4G2": "Le demandeur n'est pas éligible à la consultation des données de mesures",
    "SGT432": "Le code postal est inconnu",
    "SGT4F6": "La commune est inconnue",
    "SGT4F7": "Les critères de recherche sont insuffisants",
    "SGT4F8": "La recherche de points renvoie trop de résultats",
    "SGT4H5": "La périodicité de transmission est incorrecte",
    "SGT4H7": "Le client s'oppose à la collecte de sa courbe de charge",
    "SGT4O3": "Le service est inconnu pour ce point et ce sens",
    "SGT4O4": "Le service ne peut pas être arrêté",
    "SGT570": "Un service est déjà actif sur la période demandée",
    "SGT5O9": "La durée du service dépasse trois ans",
    "SGT211": "Demande non acceptée",
    "SGT483": "Le demandeur n'est pas éligible à ce service",
    "SGT502": "Le demandeur n'est pas identifié",
    "SGT504": "Le demandeur n'est pas habilité",
    "SGT506": "Le service est momentanément indisponible",
    "SGT566": "Aucun service d'accès aux données n'est actif sur ce point",
}


class Refused(Exception):
    def __init__(self, code: str, comment: str = "") -> None:
        self.code = code
        self.comment = comment


def label(code: str) -> str:
    return "Succès" if code == SUCCESS else LABELS.get(code, "Demande refusée")


def acquittement(code: str = SUCCESS) -> str:
    return soap.qualified("acquittement", TECHNIQUE, _result(code, label(code)))


def fault(code: str, text: str = "", *, comment: str = "", prefix: str = "") -> soap.Reply:
    text = text or label(code)
    parts = _result(code, text), soap.leaf("commentaire", comment)
    return soap.fault(text, detail=soap.qualified("erreur", TECHNIQUE, *parts), prefix=prefix)


def _result(code: str, text: str) -> str:
    return soap.group("resultat", escape(text), code=code)
