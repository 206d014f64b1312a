"""How the migrations derive customers from what was stored before there were any.

The rule is that of `points.services.clients.trouver_ou_creer`, on historical models.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import Q

from points.regles import client as regles
from points.regles import noms
from points.regles.noms import Identite

BATCH = 5000


def _differ(siret: str, other: str) -> bool:
    return bool(siret and other) and siret != other


class Groups:
    """Authorisations that belong together. Only a renewal may join two SIRETs."""

    def __init__(self, sirets: dict[int, str]) -> None:
        self.parent = {pk: pk for pk in sirets}
        self.siret = dict(sirets)

    def root(self, pk: int) -> int:
        while self.parent[pk] != pk:
            self.parent[pk] = self.parent[self.parent[pk]]
            pk = self.parent[pk]
        return pk

    def join(self, a: int, b: int, differ: Callable[[str, str], bool] = _differ) -> None:
        a, b = sorted((self.root(a), self.root(b)))
        if not differ(self.siret[a], self.siret[b]):
            self.parent[b] = a
            self.siret[a] = self.siret[b] or self.siret[a]


def from_autorisations(apps: Any, schema_editor: Any) -> None:
    Autorisation = apps.get_model("points", "Autorisation")
    Client = apps.get_model("points", "Client")
    columns = ("organisation_id", "client_type", "client_nom", "client_siret", "remplace_id")
    found = Autorisation.objects.order_by("pk").values_list("pk", *columns, named=True)
    rows = {row.pk: row for row in found.iterator(BATCH)}
    groups = _group(rows, apps.get_model("points", "AutorisationPoint"))
    members = defaultdict(list)
    for row in rows.values():
        members[groups.root(row.pk)].append(row)
    clients = Client.objects.bulk_create(
        (
            Client(
                organisation_id=theirs[-1].organisation_id,
                type="entreprise" if groups.siret[root] else theirs[-1].client_type,
                nom=theirs[-1].client_nom,
                cle=noms.cle(theirs[-1].client_nom),
                siret=groups.siret[root],
            )
            for root, theirs in members.items()
        ),
        batch_size=BATCH,
    )
    owner = {
        row.pk: client.pk
        for client, theirs in zip(clients, members.values(), strict=True)
        for row in theirs
    }
    with schema_editor.connection.cursor() as cursor:
        cursor.execute(
            """
            UPDATE points_autorisation a SET client_id = owner.client
            FROM unnest(%s::bigint[], %s::bigint[]) owner (id, client) WHERE a.id = owner.id
            """,
            [list(owner), list(owner.values())],
        )
        cursor.execute("""
            UPDATE points_client c SET cree_le = first.creee_le
            FROM (SELECT client_id, min(creee_le) AS creee_le FROM points_autorisation GROUP BY 1) first
            WHERE c.id = first.client_id
        """)


def _group(rows: dict[int, Any], AutorisationPoint: Any) -> Groups:
    groups = Groups({pk: row.client_siret for pk, row in rows.items()})
    by_siret: dict[tuple[int, str], int] = {}
    for row in rows.values():
        if row.client_siret:
            groups.join(
                by_siret.setdefault((row.organisation_id, row.client_siret), row.pk), row.pk
            )
    for row in rows.values():
        if row.remplace_id:
            groups.join(row.remplace_id, row.pk, differ=noms.autre_entreprise)
    named = AutorisationPoint.objects.order_by("identifiant", "autorisation_id")
    point = ""
    earlier: list[Any] = []
    for identifiant, pk in named.values_list("identifiant", "autorisation_id").iterator(BATCH):
        if identifiant != point:
            point, earlier = identifiant, []
        row = rows[pk]
        for other in earlier:
            same_owner = other.organisation_id == row.organisation_id
            if same_owner and noms.meme_nom(other.client_nom, row.client_nom):
                groups.join(other.pk, pk)
        earlier.append(row)
    return groups


def rattacher(
    apps: Any, *, organisation_id: int, points: list[str], known: Iterable[int] = (), **typed: str
) -> int:
    """The id of the customer that a record belongs to, who is created if need be.

    `known` are customers that the caller has already seen on these points.
    """
    Autorisation = apps.get_model("points", "Autorisation")
    Client = apps.get_model("points", "Client")
    new = regles.tolerate(regles.Coordonnees(**typed))
    who = Identite(new.nom, new.siret)
    ours = Client.objects.filter(organisation=organisation_id).order_by("pk")
    signed = Autorisation.objects.filter(
        organisation=organisation_id, points__identifiant__in=points
    )
    seen = list(signed.values_list("client", "client_nom", "client_siret"))
    seen += ours.filter(pk__in=list(known)).values_list("pk", "nom", "siret")
    alike = Q(pk__in=[pk for pk, nom, siret in seen if noms.meme_client(who, Identite(nom, siret))])
    if new.siret:
        client = ours.filter(siret=new.siret).last() or ours.filter(alike, siret="").last()
    else:
        client = ours.filter(alike).last()
    client = client or Client(
        organisation_id=organisation_id, nom=new.nom, cle=noms.cle(new.nom), type=new.type
    )
    if new.siret:
        client.siret, client.type = new.siret, new.type
    telephones = [client.telephone, client.autre_telephone, new.telephone, new.autre_telephone]
    client.telephone, client.autre_telephone, *_ = [
        *dict.fromkeys(filter(None, telephones)),
        "",
        "",
    ]
    client.email = client.email or new.email
    client.save()
    return client.pk
