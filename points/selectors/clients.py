"""Reading customers."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Count, Max, Q
from django.utils import timezone

from points.models import Autorisation, Client
from points.models.client import POINT_LOOKUPS
from points.regles import noms
from portal import paris
from portal.accounts.models import User
from portal.audit import journal
from portal.audit.models import Evenement

MAX_DOUBLONS = 20
A_CALL = dt.timedelta(minutes=30)


def noter_lecture(user: User, clients: Sequence[Client]) -> None:
    """Journals that the user saw these customers' contact details."""
    if len(clients) == 1:
        journal.record("client.lu", user=user, objet=clients[0])
    elif clients:
        journal.record("clients.lus", user=user, details={"ids": [each.pk for each in clients]})


def add_ids(clients: Sequence[Any]) -> None:
    """Gives each customer `ids`: their records' ids by relation, and their points."""
    found: dict[int, dict[str, set[Any]]] = defaultdict(lambda: defaultdict(set))
    rows = Client.objects.filter(pk__in=[each.pk for each in clients])
    for lookup in POINT_LOOKUPS:
        relation = lookup.partition("__")[0]
        for pk, record, point in rows.values_list("pk", relation, lookup):
            found[pk][relation].add(record)
            found[pk]["points"].add(point)
    for client in clients:
        ids = {name: sorted(each - {None}) for name, each in found[client.pk].items()}
        client.ids = {"demandes": [], **ids}


def add_consents(clients: Sequence[Any]) -> None:
    """Gives each customer `autorise_jusqu_au` and `nombre_sites`, in one query."""
    valid = Autorisation.objects.filter(client__in=clients).valid_on(paris.today())
    totals = valid.values_list("client").annotate(
        Max("expire_le"), Count("points__identifiant", distinct=True)
    )
    found = {pk: facts for pk, *facts in totals}
    for client in clients:
        client.autorise_jusqu_au, client.nombre_sites = found.get(client.pk, (None, None))


def doublons(client: Client) -> list[Client]:
    """The organisation's other customers with the same name, company, phone number or e-mail."""
    phones = [each for each in (client.telephone, client.autre_telephone) if each]
    sharing = Q(telephone__in=phones) | Q(autre_telephone__in=phones)
    if client.email:
        sharing |= Q(email=client.email)
    if client.siret:
        sharing |= Q(siret__startswith=client.siret[: noms.SIREN])
    others = (
        Client.objects.actifs().filter(organisation=client.organisation_id).exclude(pk=client.pk)
    )
    return [
        other
        for other in others.filter(sharing | Q(cle=client.cle))[:MAX_DOUBLONS]
        if (other.cle != client.cle or noms.meme_nom(other.nom, client.nom))
        and not noms.autre_entreprise(other.siret, client.siret)
    ]


def asked(user: User, number: str) -> Client | None:
    """The customer that `?client=` names, if the user may see them."""
    visible = Client.objects.visible_to(user).actifs()
    return visible.numbered(int(number)) if number.isdecimal() and len(number) < 19 else None


def just_seen(user: User) -> list[int]:
    """The customer whose page the user last opened, if that was during what may be this call."""
    reads = Evenement.objects.filter(
        user=user, action="client.lu", horodatage__gte=timezone.now() - A_CALL
    )
    last = reads.order_by("-horodatage").values_list("objet", flat=True)[:1]
    return [int(objet.rpartition(":")[2]) for objet in last]
