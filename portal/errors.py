"""Refusals that a service raises and that pages, API and jobs each report in their own way."""


class PortalError(Exception):
    """`code` is stable, for programs; `message` is French, for people."""

    status = 400
    code = "requete_invalide"

    def __init__(self, message: str, *, code: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code


class Forbidden(PortalError):
    status = 403
    code = "permission_refusee"


class AutorisationRequired(Forbidden):
    code = "autorisation_requise"


class Conflict(PortalError):
    status = 409
    code = "conflit"


class TooManyRequests(PortalError):
    status = 429
    code = "trop_de_requetes"

    def __init__(self, message: str, *, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after
