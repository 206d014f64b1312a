"""The cases of the two bulk orders (M023). A case ends when Enedis accepts, not with its files."""

from collections.abc import Callable

from django.core.exceptions import ValidationError

from mesures.periode import Periode
from mesures.series import GRANDEURS, Sens
from mesures.services.commandes.ordering import portee
from mesures.sge import commandes
from points.models import Autorisation
from portal import identifiers
from portal.accounts.models import User
from portal.audit import journal
from portal.imports.reading.cells import Column
from portal.operations.homologation.service import SUCCESS, Row, Service, day, one_of, yes_or_no
from portal.soap import sge
from portal.soap.transport import Trace


def _prms(typed: str, notices: list[str]) -> list[str]:
    return [identifiers.clean_prm(each) for each in typed.replace(",", " ").split()]


def _preparing(fixed_type: str = "") -> Callable[[Row], commandes.BulkOrder]:
    def prepare(row: Row) -> commandes.BulkOrder:
        if not row["authorised"]:
            raise ValidationError("Le portail ne commande jamais de mesures sans autorisation.")
        if not ({"debut", "fin"} <= row.keys() and (type := fixed_type or row.get("type"))):
            raise ValidationError("Début, Fin, et Mesure pour des mesures fines : à renseigner.")
        return commandes.BulkOrder(
            type,
            list(dict.fromkeys([row["prm"], *row.get("autres", [])])),
            Periode(row["debut"], row["fin"]),
            row.get("sens", Sens.SOUTIRAGE.value),
            row.get("corrigees", False),
        )

    return prepare


def _send(
    prm: str, order: commandes.BulkOrder, user: User, autorisation: Autorisation | None
) -> tuple[str, str]:
    assert autorisation
    scope = portee(order.type)
    journal.record_each(
        journal.SOAP_CALL,
        user=user,
        autorisations=dict.fromkeys(order.prms[1:], autorisation.pk),
        portee=scope,
        details={"operateur": sge.OPERATOR, "operation": order.operation},
    )
    trace = Trace(user, prm, autorisation.pk, scope)
    return SUCCESS, f"Affaire : {commandes.send(order, commandes.build(order), trace)}."


def _describe(order: commandes.BulkOrder) -> str:
    debut, fin = order.periode.debut, order.periode.fin
    return f"{order.type}, {' '.join(order.prms)}, du {debut:%d/%m/%Y} au {fin:%d/%m/%Y} exclu"


_COLUMNS = [
    Column("autres", "Autres PRM", _prms),
    Column("sens", "Sens", one_of(Sens.values)),
    Column("debut", "Début", day),
    Column("fin", "Fin", day),
]
_FINE = [
    Column("type", "Mesure", one_of(list(GRANDEURS))),
    Column("corrigees", "Corrigées", yes_or_no),
]
SERVICES = {
    "COMMANDE_FINES": Service(
        lambda: "CommandeHistoriqueDonneesMesuresFines v1.0",
        _send,
        [*_COLUMNS, *_FINE],
        _preparing(),
        _describe,
        needs_contract=True,
    ),
    "COMMANDE_FACTURANTES": Service(
        lambda: "CommandeHistoriqueDonneesMesuresFacturantes v1.0",
        _send,
        _COLUMNS,
        _preparing("FACTURATION"),
        _describe,
        needs_contract=True,
    ),
}
