"""The authorisation that a row declares. Rows that declare the same one share it."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import connection, transaction

from points.models import Autorisation, AutorisationPoint, Client
from points.regles import declaration, noms
from points.regles.declaration import Declaration
from points.services import autorisations
from portal import paris
from portal.accounts.models import User
from portal.imports.models import Ligne, Lot, Sort
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.ui import french

IMPORT_LOCK = 0x494D50  # "IMP"
_SAME_IF = ("client_nom", "client_siret", "signee_le", "expire_le", "titulaire_depuis")


def columns(*, required: bool) -> list[Column]:
    signed = ["date de signature", "signature", "signé le", "date du mandat", "date autorisation"]
    expires = ["date d’expiration", "expiration", "échéance", "date de fin", "fin de validité"]
    expires += ["autorisé jusqu’au", "valable jusqu’au"]
    holder = ["titulaire depuis le", "date d’emménagement", "emménagement", "date d’entrée"]
    proof = ["preuve", "référence du mandat", "mandat", "réf. mandat", "réf. preuve"]
    return [
        Column("signee_le", "Signée le", cells.day, signed, required, "Signature du mandat."),
        Column("expire_le", "Expire le", cells.day, expires, required, "Dernier jour de validité."),
        Column(
            "titulaire_depuis",
            "Titulaire depuis",
            cells.move_in,
            holder,
            required,
            "Depuis quand le client occupe le site : un jour, un mois ou une année.",
        ),
        Column(
            "preuve_reference",
            "Référence de la preuve",
            cells.text,
            proof,
            required,
            "Où retrouver le mandat signé.",
        ),
    ]


def digest(*values: Any) -> str:
    return hashlib.sha256(french.fold(repr(values)).encode()).hexdigest()[:32]


def digest_of(mandat: Declaration | Autorisation) -> str:
    same = [str(getattr(mandat, name)) for name in _SAME_IF]
    return digest(same, mandat.preuve_reference, sorted(map(str, mandat.portees)))


def clean(fields: Mapping[str, Any]) -> Declaration:
    cleaned = declaration.clean(Declaration(**fields), paris.today())
    if cleaned.expire_le < paris.today():
        raise ValidationError({"expire_le": "Cette autorisation a déjà expiré."})
    return cleaned


def recorded(lot: Lot, lignes: Iterable[Ligne]) -> dict[tuple[str, str], Autorisation]:
    """What the organisation has already declared for these rows' points, by point and digest."""
    named = AutorisationPoint.objects.filter(
        identifiant__in=[ligne.identifiant for ligne in lignes if ligne.mandat],
        autorisation__organisation=lot.organisation_id,
        autorisation__saisie_erronee=False,
    )
    return {
        (each.identifiant, digest_of(each.autorisation)): each.autorisation
        for each in named.select_related("autorisation").order_by("autorisation_id")
    }


def revoked(autorisation: Autorisation) -> str:
    """The message that rejects a row whose authorisation was revoked."""
    return f"{autorisation}, identique, a été révoquée : il faut un nouveau mandat du client."


def take_turn(user: User) -> None:
    """Locks the organisation's imports until the transaction ends, so that none is done twice."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [IMPORT_LOCK, user.organisation_id])


@transaction.atomic
def declare(ligne: Ligne, mandat: Declaration, user: User) -> None:
    """Gives an authorisation to this row and to all the waiting rows that share its mandate."""
    take_turn(user)
    waiting = ligne.lot.lignes.filter(mandat=ligne.mandat, sort=Sort.PRETE, autorisation=None)
    naming = AutorisationPoint.objects.filter(identifiant__in=waiting.values("identifiant"))
    candidates = Autorisation.objects.filter(
        pk__in=naming.values("autorisation"),
        organisation=user.organisation_id,
        signee_le=mandat.signee_le,
        saisie_erronee=False,
    )
    for twin in candidates.order_by("-pk"):
        covered = waiting.filter(identifiant__in=twin.points.values("identifiant"))
        if digest_of(twin) != ligne.mandat:
            continue
        if twin.revoquee_le:
            covered.update(sort=Sort.REJETEE, erreurs=[revoked(twin)])
        else:
            covered.update(autorisation=twin)
    if points := list(waiting.values_list("identifiant", flat=True)):
        fields: dict[str, Any] = asdict(mandat) | {"points": points}
        client = _picked(ligne, mandat, user)
        waiting.update(autorisation=autorisations.declarer(user=user, client=client, **fields))


def _picked(ligne: Ligne, mandat: Declaration, user: User) -> Client | None:
    """The customer chosen for the whole file, unless this row gives another name or SIRET."""
    ours = Client.objects.actifs().filter(organisation=user.organisation_id)
    client = ours.numbered(int(ligne.cellules.get("client_choisi", 0)))
    named = noms.Identite(mandat.client_nom, mandat.client_siret)
    return client if client and noms.meme_client(client.identite, named) else None
