"""What can go wrong with an operator, sorted by what to do about it."""

from portal.errors import PortalError


class OperatorError(PortalError):
    """`sent` is False only when the request is known never to have reached the operator."""

    status = 502
    code = "erreur_operateur"
    advice = ""

    def __init__(
        self,
        message: str,
        *,
        operator: str,
        operator_code: str = "",
        advice: str = "",
        sent: bool = True,
    ) -> None:
        super().__init__(message)
        self.operator = operator
        self.operator_code = operator_code
        self.advice = advice or self.advice
        self.sent = sent


class TryLater(OperatorError):
    status = 503
    code = "operateur_indisponible"
    advice = "Réessayez dans quelques minutes."


class Unreachable(TryLater):
    """The service as a whole did not answer, whatever was asked."""


class UnreadableReply(TryLater):
    status = 502
    code = "reponse_illisible"


class NothingThere(OperatorError):
    status = 422
    code = "aucune_donnee"


class PeriodNotAllowed(OperatorError):
    status = 422
    code = "periode_refusee"


class Refusal(OperatorError):
    status = 422
    code = "refus_operateur"


class SetupError(OperatorError):
    code = "configuration_operateur"
    advice = "Prévenez un administrateur : l’accès du portail à ce service est à corriger."


class NotConfigured(SetupError):
    status = 503
    code = "operateur_non_configure"
