"""What retention and erasure do to a customer's own record. Callers check the permission."""

import datetime as dt
from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from demandes.models import Demande
from points.models import Autorisation, Client, Portefeuille
from points.services import clients
from portal import paris
from portal.accounts.models import User
from portal.audit import journal

ERASED_NAME = "Client effacé"
EXPORTED = ("id", "type", "nom", "siret", "telephone", "autre_telephone", "email", "cree_le")
_NO_CONTACT = Q(telephone="", autre_telephone="", email="")


def exported(client: Client) -> dict[str, Any]:
    return {name: getattr(client, name) for name in EXPORTED} | {
        "organisation": client.organisation.nom
    }


@transaction.atomic
def erase(client: Client, ended_ids: Collection[int], *, by: User | None) -> None:
    """Deletes the record, or blanks it while a proof still refers to it.

    It keeps its name while a request is under way at GRDF, so that it can be erased again then.
    It stays whole if its customer has given a new authorisation since they asked.
    """
    clients.take_turn(client.organisation_id)
    if clients.supprimer_si_vide(client.pk, user=by):
        return
    found = Client.objects.actifs().filter(pk=client.pk).first()
    if found is None or found.autorisations.exclude(pk__in=ended_ids).exists():
        return
    if not Demande.objects.filter(fiche_client=found).exists():
        found.nom, found.siret, found.efface_le = ERASED_NAME, "", timezone.now()
    _forget_contact(found, by)


def forget_labels(client: Client, points: Collection[str]) -> None:
    """Erases the names of these sites, which often are the occupant's.

    A name stays where a valid authorisation remains, since it may be the next occupant's.
    """
    valid = Autorisation.objects.valid_on(paris.today()).filter(organisation=client.organisation_id)
    Portefeuille.objects.filter(
        ~Exists(valid.filter(points__identifiant=OuterRef("point__prm"))),
        organisation=client.organisation_id,
        point__prm__in=points,
    ).update(libelle="")


def due(cutoff: dt.datetime, ended: QuerySet[Autorisation]) -> QuerySet[Client]:
    """Untouched since `cutoff`, with no request and no authorisation but `ended` ones.

    One that a proof refers to is due only as long as it has contact details to lose.
    """
    theirs = Autorisation.objects.filter(client=OuterRef("pk"))
    return Client.objects.filter(
        ~Exists(theirs.exclude(pk__in=ended.filter(pk=OuterRef("pk")))),
        ~Exists(Demande.objects.filter(fiche_client=OuterRef("pk"))),
        ~_NO_CONTACT | Q(pk__in=clients.sans_dossier()),
        Q(modifie_le__lt=cutoff) | Q(efface_le__isnull=False),
    )


@transaction.atomic
def purge(client: Client, still_due: QuerySet[Client], *, by: User | None) -> None:
    clients.take_turn(client.organisation_id)
    found = still_due.filter(pk=client.pk).first()
    if found and not clients.supprimer_si_vide(found.pk, user=by):
        _forget_contact(found, by)


def _forget_contact(client: Client, by: User | None) -> None:
    client.telephone = client.autre_telephone = client.email = ""
    client.save()
    journal.record("client.efface", user=by, objet=client)
