"""Finding, creating, correcting, merging and splitting customers."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.db.models import Exists, Model, OuterRef, QuerySet
from django.utils import timezone

from points.models import Autorisation, Client
from points.models.client import POINT_LOOKUPS
from points.regles import client as regles
from points.regles import noms
from points.regles.client import Coordonnees
from points.regles.noms import Identite
from portal import words
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict, Forbidden

CLIENTS_LOCK = 0x434C49  # "CLI"


@transaction.atomic
def trouver_ou_creer(
    *, organisation_id: int, points: Collection[str] = (), user: User | None = None, **typed: str
) -> Client:
    """The organisation's customer with this SIRET, or with this name on one of these points.

    A namesake who shares neither is someone else. `typed` are the fields of `Coordonnees`: they
    fill what the customer's record lacks, and those that cannot be read are left out.
    """
    known = regles.tolerate(Coordonnees(**typed))
    take_turn(organisation_id)
    if client := _trouver(organisation_id, Identite(known.nom, known.siret), points):
        return completer(client, known)
    client = Client(organisation_id=organisation_id, nom=known.nom, type=known.type)
    _fill(client, known)
    client.save()
    journal.record("client.cree", user=user, objet=client)
    return client


def take_turn(organisation_id: int) -> None:
    """Locks the organisation's customers until the transaction ends, so none is created twice."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [CLIENTS_LOCK, organisation_id])


def _trouver(organisation_id: int, who: Identite, points: Collection[str]) -> Client | None:
    ours = Client.objects.actifs().filter(organisation=organisation_id)
    signed = Autorisation.objects.filter(organisation=organisation_id)
    # What was signed counts too: a customer who was merged or renamed keeps their former names.
    on_points = signed.filter(points__identifiant__in=points)
    seen = list(on_points.values_list("client", "client_nom", "client_siret").distinct())
    neighbours = ours.filter(cle=noms.cle(who.nom)).values_list("pk", "nom", "siret")
    for lookup in POINT_LOOKUPS:
        seen += neighbours.filter(**{f"{lookup}__in": points}).distinct()
    alike = [pk for pk, nom, siret in seen if noms.meme_client(who, Identite(nom, siret))]
    found = ours.filter(pk__in=alike)
    if not who.siret:
        return found.last()
    once_signed = signed.filter(mots=words.query(who.siret), client_siret=who.siret)
    return (
        found.filter(siret__in=["", who.siret]).order_by("siret", "pk").last()
        or ours.filter(siret=who.siret).last()
        or ours.filter(pk__in=list(once_signed.values_list("client", flat=True))).last()
    )


def completer(client: Client, known: Coordonnees) -> Client:
    """Notes that the customer has a new record, and adds the details that theirs lacks."""
    filled = ["type", "siret", "telephone", "autre_telephone", "email"]
    client.save(update_fields=["modifie_le", *(filled if _fill(client, known) else ())])
    return client


def _fill(client: Client, known: Coordonnees | Client) -> bool:
    telephones = [known.telephone, known.autre_telephone]
    return client.completer(siret=known.siret, telephones=telephones, email=known.email)


def choisi(*, organisation_id: int, client: Client | int) -> Client:
    """The customer that a form or a caller named, locked until the transaction ends."""
    pk = client.pk if isinstance(client, Client) else client
    take_turn(organisation_id)
    if found := Client.objects.actifs().filter(organisation=organisation_id).numbered(pk):
        return found
    message = f"Votre organisation n’a pas de client n° {pk}."
    raise ValidationError({"client": ValidationError(message, code="client_inconnu")})


@transaction.atomic
def creer(*, user: User, **typed: str) -> Client:
    """A prospect who has signed nothing yet. `typed` are the fields of `Coordonnees`."""
    user.require(Droit.DECLARER_AUTORISATION)
    known = regles.clean(Coordonnees(**typed))
    take_turn(user.organisation_id)
    _require_free_siret(user.organisation_id, known.siret)
    client = Client.objects.create(organisation_id=user.organisation_id, **asdict(known))
    journal.record("client.cree", user=user, objet=client)
    return client


@transaction.atomic
def modifier(*, client: Client, user: User, **typed: str) -> Client:
    """Corrects the customer's record. Their authorisations keep the name that was signed."""
    user.require(Droit.DECLARER_AUTORISATION)
    client = _locked(client, user)
    before = {each.name: getattr(client, each.name) for each in fields(Coordonnees)}
    guessed = {"type": ""} if typed.get("siret") else {}
    after = asdict(regles.clean(Coordonnees(**before | guessed | typed)))
    if changed := sorted(name for name in after if after[name] != before[name]):
        if "siret" in changed:
            _require_free_siret(client.organisation_id, after["siret"])
        for name in changed:
            setattr(client, name, after[name])
        client.save()
        journal.record("client.modifie", user=user, objet=client, details={"champs": changed})
    return client


def _require_free_siret(organisation_id: int, siret: str) -> None:
    ours = Client.objects.actifs().filter(organisation=organisation_id)
    if siret and (other := ours.filter(siret=siret).first()):
        message = f"Ce SIRET est déjà celui du client n° {other.pk}, {other.nom}."
        raise ValidationError({"siret": ValidationError(message, code="siret_deja_connu")})


@transaction.atomic
def fusionner(*, client: Client, doublon: Client, user: User) -> Client:
    """Gives `client` all that `doublon` has, and its number, then deletes `doublon`."""
    require_staff(user)
    if doublon.organisation_id != client.organisation_id:
        message = "Ces deux clients sont ceux de deux organisations : ils ne se fusionnent pas."
        raise Conflict(message, code="autre_organisation")
    client, doublon = _locked(client, user), _locked(doublon, user)
    if client == doublon:
        raise Conflict("Ces deux fiches n’en font déjà qu’une.", code="meme_client")
    if noms.autre_entreprise(client.siret, doublon.siret):
        message = "Leurs SIRET sont ceux de deux entreprises : corrigez d’abord celui qui est faux."
        raise Conflict(message, code="autre_entreprise")
    moved = {name: _move(rows, client) for name, rows in dossiers(doublon).items()}
    _fill(client, doublon)
    client.anciens_numeros += [doublon.pk, *doublon.anciens_numeros]
    client.save()
    details = {"doublon": doublon.pk, **moved}
    journal.record("client.fusionne", user=user, objet=client, details=details)
    doublon.delete()
    return client


@transaction.atomic
def scinder(
    *, client: Client, user: User, choisis: Mapping[str, Iterable[int]], **typed: str
) -> Client:
    """Moves some of a customer's records to a new customer, whom `typed` describes.

    `choisis` gives their ids under the names of `dossiers`. Renewals go together.
    """
    require_staff(user)
    known = regles.clean(Coordonnees(**typed))
    client = _locked(client, user)
    theirs = dossiers(client)
    wanted = {name: set(ids) for name, ids in choisis.items()}
    wanted["autorisations"] = _with_renewals(client, wanted.get("autorisations", set()))
    leaving = {name: rows.filter(pk__in=wanted.get(name, ())) for name, rows in theirs.items()}
    count = sum(rows.count() for rows in leaving.values())
    if count != sum(map(len, wanted.values())):
        raise ValidationError("Un des dossiers choisis n’est pas, ou n’est plus, à ce client.")
    if not count:
        raise ValidationError("Choisissez au moins un dossier à détacher.")
    if count == sum(rows.count() for rows in theirs.values()):
        raise ValidationError("Laissez au moins un dossier à ce client, ou modifiez sa fiche.")
    new = Client.objects.create(organisation_id=client.organisation_id, **asdict(known))
    moved = {name: _move(rows, new) for name, rows in leaving.items()}
    client.save()
    details = {"depuis": client.pk, "vers": new.pk, **moved}
    for each in (client, new):
        journal.record("client.scinde", user=user, objet=each, details=details)
    return new


def _with_renewals(client: Client, ids: set[int]) -> set[int]:
    links = list(
        client.autorisations.filter(remplace__client=client).values_list("pk", "remplace_id")
    )
    while more := {pk for link in links if ids.intersection(link) for pk in link} - ids:
        ids = ids | more
    return ids


def dossiers(client: Client) -> dict[str, QuerySet[Any]]:
    """The rows of every app that refer to this customer, by the name of the relation."""
    return {
        name: model._base_manager.filter(**{field: client}) for name, model, field in _relations()
    }


def _relations() -> list[tuple[str, type[Model], str]]:
    return [
        (each.name, each.related_model, each.field.name)  # type: ignore[misc, union-attr]
        for each in Client._meta.get_fields(include_hidden=True)
        if each.one_to_many
    ]


def _move(rows: QuerySet[Any], client: Client) -> list[int]:
    """`modifie_le` moves too, so that a partner's incremental sync sees the new customer."""
    ids = list(rows.order_by("pk").select_for_update(no_key=True).values_list("pk", flat=True))
    field = next(field for _, model, field in _relations() if model is rows.model)
    dated = {"modifie_le": timezone.now()} if hasattr(rows.model, "modifie_le") else {}
    rows.model._base_manager.filter(pk__in=ids).update(**{field: client}, **dated)
    return ids


def sans_dossier() -> QuerySet[Client]:
    """The customers that no row of any app refers to."""
    clients = Client.objects.all()
    for _, model, field in _relations():
        clients = clients.filter(~Exists(model._base_manager.filter(**{field: OuterRef("pk")})))
    return clients


@transaction.atomic
def supprimer_si_vide(client_id: int | None, *, user: User | None = None) -> bool:
    """Deletes a customer who has no record left, and says whether it did."""
    if not (client := Client.objects.filter(pk=client_id or 0).first()):
        return False
    take_turn(client.organisation_id)
    if not sans_dossier().filter(pk=client.pk).exists():
        return False
    journal.record("client.efface", user=user, objet=client)
    client.delete()
    return True


def require_staff(user: User) -> None:
    user.require(Droit.DECLARER_AUTORISATION)
    if user.est_partenaire:
        raise Forbidden("Seul le fournisseur peut fusionner ou scinder des fiches de clients.")


def _locked(client: Client, user: User) -> Client:
    take_turn(client.organisation_id)
    client = Client.objects.get_for(user, client.pk)
    if client.efface_le:
        raise Conflict("Les données de ce client ont été effacées.", code="client_efface")
    return client
