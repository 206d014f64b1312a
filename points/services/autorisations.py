"""An authorisation's life: declared, perhaps renewed or revoked."""

from dataclasses import asdict
from itertools import chain
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from points.models import Autorisation, AutorisationPoint, Client, Point, Statut, Validation
from points.regles import declaration, noms
from points.regles.client import Coordonnees
from points.regles.declaration import Declaration
from points.regles.noms import Identite
from points.services import clients, conflits, preuves
from points.signals import autorisation_changee
from portal import identifiers, paris
from portal.accounts.models import Organisation, User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict

MAX_MOTIF = 500
# What a renewal keeps unless told otherwise. It always has its own dates and proof.
CARRIED_OVER = (
    "client_type",
    "client_nom",
    "client_siret",
    "signataire",
    "portees",
    "titulaire_depuis",
)


@transaction.atomic
def declarer(
    *, user: User, fichier: File | None = None, client: Client | int | None = None, **fields: Any
) -> Autorisation:
    """Records an authorisation for the user's organisation. `fields` are a `Declaration`'s.

    With `client`, the customer's name may be left out. Without, the customer is found or created.
    """
    user.require(Droit.DECLARER_AUTORISATION)
    if client is None:
        return _create(Declaration(**fields), user, fichier, remplace=None, client=None)
    client = clients.choisi(organisation_id=user.organisation_id, client=client)
    return _create(Declaration(**naming(client, fields)), user, fichier, None, client)


def naming(client: Client, fields: dict[str, Any]) -> dict[str, Any]:
    """`fields` with the customer's own name and SIRET where they give none. Refuses another's."""
    known = {"client_nom": client.nom, "client_siret": client.siret, "client_type": client.type}
    if fields.get("client_siret"):
        del known["client_type"]
    named = fields | {name: fields.get(name) or value for name, value in known.items()}
    given = Identite(named["client_nom"], identifiers.compact(fields.get("client_siret", "")))
    signed = client.autorisations.values_list("client_nom", "client_siret").distinct()
    identities = chain([client.identite], (Identite(*each) for each in signed.iterator()))
    if noms.autre_entreprise(given.siret, client.siret) or not any(
        noms.meme_client(given, each) for each in identities
    ):
        message = f"Le client n° {client.pk} porte un autre nom ou un autre SIRET."
        raise ValidationError({"client": ValidationError(message, code="autre_client")})
    return named


@transaction.atomic
def renouveler(
    *, autorisation: Autorisation, user: User, fichier: File | None = None, **fields: Any
) -> Autorisation:
    """Supersedes an authorisation with a newly signed one, for the same organisation.

    For a partner *sur validation*, the old one goes on until the new one is accepted.
    """
    user.require(Droit.DECLARER_AUTORISATION)
    clients.take_turn(autorisation.organisation_id)
    old = Autorisation.objects.locked_for(user, autorisation.pk)
    require_renewable(old)
    renewal = Declaration(**carried_over(old) | fields)
    if renewal.expire_le < paris.today():
        raise ValidationError({"expire_le": "Un renouvellement ne peut pas être déjà expiré."})
    if renewal.signee_le < old.signee_le:
        message = (
            f"L’autorisation à renouveler a été signée plus tard, le {old.signee_le:%d/%m/%Y}."
        )
        raise ValidationError({"signee_le": message})
    sold = noms.autre_entreprise(identifiers.compact(renewal.client_siret), old.client.siret)
    new = _create(renewal, user, fichier, remplace=old, client=None if sold else old.client)
    if new.remplace_id:
        supersede(old, by=new, user=user)
    return new


def supersede(old: Autorisation, *, by: Autorisation, user: User) -> None:
    old.remplacee_le = timezone.now()
    old.save(update_fields=["remplacee_le", "modifie_le"])
    announce("autorisation.remplacee", old, user, {"par": by.pk})


def require_renewable(autorisation: Autorisation) -> None:
    if autorisation.statut == Statut.EN_ATTENTE:
        raise Conflict(
            "Cette autorisation attend sa validation : pour la corriger, révoquez-la et "
            "déclarez-en une nouvelle.",
            code="autorisation_en_attente",
        )
    if not autorisation.est_renouvelable:
        raise Conflict(
            "Une autorisation révoquée ou remplacée ne se renouvelle pas : "
            "déclarez-en une nouvelle.",
            code="autorisation_close",
        )


def carried_over(autorisation: Autorisation) -> dict[str, Any]:
    kept = {name: getattr(autorisation, name) for name in CARRIED_OVER}
    return kept | {"points": autorisation.identifiants()}


@transaction.atomic
def revoquer(
    *, autorisation: Autorisation, user: User, motif: str = "", saisie_erronee: bool = False
) -> Autorisation:
    """Ends it at once. Revoking again changes nothing."""
    user.require(Droit.REVOQUER_AUTORISATION)
    motif = clean_motif(motif)
    autorisation = Autorisation.objects.locked_for(user, autorisation.pk)
    if autorisation.revoquee_le:
        return autorisation
    if autorisation.remplacee_le:
        # Saying yes would let the user believe that the customer's consent has ended.
        message = "Cette autorisation a été renouvelée : révoquez celle qui la remplace."
        raise Conflict(message, code="autorisation_remplacee")
    autorisation.revoquee_le, autorisation.revoquee_par = timezone.now(), user
    autorisation.motif_revocation = motif
    autorisation.saisie_erronee = saisie_erronee
    autorisation.save()
    announce("autorisation.revoquee", autorisation, user, {"saisie_erronee": saisie_erronee})
    return autorisation


def clean_motif(typed: str) -> str:
    motif = declaration.one_line(typed)
    if len(motif) > MAX_MOTIF:
        raise ValidationError({"motif": f"{MAX_MOTIF} caractères au plus."})
    return motif


def _create(
    typed: Declaration,
    user: User,
    fichier: File | None,
    remplace: Autorisation | None,
    client: Client | None,
) -> Autorisation:
    fields = asdict(declaration.clean(typed, paris.today()))
    points = fields.pop("points")
    organisation_id = (remplace or user).organisation_id
    who = {name: fields[f"client_{name}"] for name in ("nom", "type", "siret")}
    who |= {name: fields.pop(f"client_{name}") for name in ("telephone", "email")}
    if client:
        clients.completer(client, Coordonnees(**who))
    else:
        client = clients.trouver_ou_creer(
            organisation_id=organisation_id, points=points, user=user, **who
        )
    if Organisation.objects.filter(pk=organisation_id, sur_validation=True).exists():
        fields |= {"validation": Validation.EN_ATTENTE, "remplacera": remplace}
    else:
        fields |= {"remplace": remplace}
    autorisation = Autorisation.objects.create(
        organisation_id=organisation_id,
        client=client,
        creee_par=user,
        nombre_points=len(points),
        **fields,
    )
    AutorisationPoint.objects.bulk_create(
        (AutorisationPoint(autorisation=autorisation, identifiant=each) for each in points),
        batch_size=10_000,
    )
    details = {name: str(fields[name]) for name in ("signee_le", "expire_le", "titulaire_depuis")}
    given = {"portees": fields["portees"], "mode": fields["mode"]}
    announce("autorisation.declaree", autorisation, user, details | given)
    if fichier:
        preuves.joindre(autorisation=autorisation, user=user, fichier=fichier)
    return autorisation


def announce(action: str, autorisation: Autorisation, user: User, details: dict[str, Any]) -> None:
    """Journals the event and draws its consequences: what may be read of the points changed."""
    identifiants = autorisation.points.values_list("identifiant", flat=True)
    journal.record(
        action,
        user=user,
        point=identifiants.get() if autorisation.nombre_points == 1 else "",
        autorisation_id=autorisation.pk,
        objet=autorisation,
        details=details | {"points": autorisation.nombre_points},
    )
    Point.objects.filter(prm__in=identifiants).touch()
    conflits.reexaminer(autorisation)
    autorisation_changee.send(Autorisation, autorisation=autorisation, user=user)
