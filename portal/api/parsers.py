import json
import math
from collections.abc import Mapping
from typing import IO, Any

from rest_framework import parsers

from portal.errors import PortalError


class JSONParser(parsers.JSONParser):
    """At ease with the byte-order marks and UTF-16 that Windows tools write."""

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        try:
            document = json.loads(stream.read(), parse_constant=_finite, parse_float=_finite)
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
