import json
import math
from collections.abc import Mapping
from typing import IO, Any

from rest_framework import parsers

from portal.errors import PortalError

MAX_BODY_BYTES = 2 * 1024 * 1024


class TooLarge(PortalError):
    status = 413
    code = "corps_trop_grand"


class JSONParser(parsers.JSONParser):
    """Bounded, and at ease with the byte-order marks and UTF-16 that Windows tools write."""

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        body = stream.read(MAX_BODY_BYTES + 1)
        if len(body) > MAX_BODY_BYTES:
            raise TooLarge("Le corps de la requête dépasse 2 Mio.")
        try:
            document = json.loads(body, parse_constant=_finite, parse_float=_finite)
        except json.JSONDecodeError as error:
            cause = f"erreur ligne {error.lineno}, colonne {error.colno}"
        except UnicodeError:
            cause = "il n’est pas encodé en UTF-8"
        except (ValueError, RecursionError):
            cause = "un nombre ou une imbrication dépasse les limites"
        else:
            if isinstance(document, dict):
                return document
            cause = "un objet {…} est attendu"
        raise PortalError(f"Le corps n’est pas du JSON valide : {cause}.", code="json_invalide")


def _finite(literal: str) -> float:
    if not math.isfinite(number := float(literal)):
        raise ValueError(literal)
    return number
