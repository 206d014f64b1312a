"""Why a whole file cannot be read."""

from portal.errors import PortalError


class UnreadableFile(PortalError):
    status = 422
    code = "fichier_illisible"


class UnknownFlux(UnreadableFile):
    code = "flux_inconnu"

    def __init__(self, found: str) -> None:
        super().__init__(
            f"Flux inconnu : {found}. Le portail lit les flux R63, R64, R65, R66 et R67 d’Enedis, "
            "en JSON ou en CSV."
        )


class WrongKey(UnreadableFile):
    code = "cle_incorrecte"


class Damaged(UnreadableFile):
    code = "archive_tronquee"

    def __init__(self) -> None:
        super().__init__(
            "L’archive est tronquée ou abîmée : rien n’en a été chargé. Téléchargez-la à nouveau."
        )


class FileTooLarge(UnreadableFile):
    status = 413
    code = "fichier_trop_grand"
