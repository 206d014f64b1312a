"""Records many effects at once. Each succeeds or fails by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError

from demandes.models import Demande
from demandes.selectors import effets
from demandes.services import constats
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.errors import PortalError

SANS_DEMANDE = "Aucun changement de fournisseur n’est engagé pour ce PCE."


@dataclass(frozen=True)
class Resultat:
    pce: str
    demande: int | None
    code: str = ""
    message: str = ""

    @property
    def constate(self) -> bool:
        return not self.code


def constater(*, user: User, lignes: Sequence[Mapping[str, Any]]) -> list[Resultat]:
    """Each line has a `pce`, and the arguments of `constats.constater_effet`."""
    user.require(Droit.ENVOYER_DEMANDE)
    demandes = effets.par_pce(user, (each["pce"] for each in lignes))
    resultats, vus = [], set()
    for ligne in lignes:
        arguments = dict(ligne)
        pce = arguments.pop("pce")
        if pce in vus:
            resultats.append(Resultat(pce, None, "pce_en_double", "Ce PCE figure déjà plus haut."))
        elif pce not in demandes:
            resultats.append(Resultat(pce, None, "aucune_demande", SANS_DEMANDE))
        else:
            resultats.append(constater_un(demandes[pce], user, **arguments))
        vus.add(pce)
    return resultats


def constater_un(demande: Demande, user: User, **arguments: Any) -> Resultat:
    try:
        constats.constater_effet(demande=demande, user=user, **arguments)
    except PortalError as error:
        return Resultat(demande.pce, demande.pk, error.code, error.message)
    except ValidationError as error:
        first = next(iter(error.error_dict.values()))[0]
        return Resultat(demande.pce, demande.pk, first.code or "invalid", " ".join(error.messages))
    return Resultat(demande.pce, demande.pk)
