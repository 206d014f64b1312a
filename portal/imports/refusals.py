from collections.abc import Iterable

from django.core.exceptions import ValidationError

from portal.errors import PortalError
from portal.imports.reading.cells import Column
from portal.soap.errors import OperatorError


def explain(error: ValidationError | PortalError, columns: Iterable[Column] = ()) -> list[str]:
    """A service's refusal as a row shows it, each message under its column's name."""
    if isinstance(error, OperatorError):
        code = f"({error.operator_code})" if error.operator_code else ""
        return [" ".join(filter(None, [error.message, error.advice, code]))]
    if isinstance(error, PortalError):
        return [error.message]
    if not hasattr(error, "error_dict"):
        return error.messages
    fields = error.message_dict
    return [about(key, message, columns) for key in fields for message in fields[key]]


def about(key: str, message: str, columns: Iterable[Column]) -> str:
    label = next((column.label for column in columns if column.key == key), "")
    return f"{label} : {message}" if label else message
