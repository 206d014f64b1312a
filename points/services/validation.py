"""A gestionnaire accepts or refuses what a partner *sur validation* has declared."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.shortcuts import get_object_or_404
from django.utils import timezone

from points import apercu
from points.models import Autorisation, Preuve, Statut, Validation
from points.services import autorisations, devis
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict
from portal.webhooks.events import Event, emit


@transaction.atomic
def valider(*, autorisation: Autorisation, user: User) -> Autorisation:
    """Accepts a pending authorisation, which supersedes any that it renews. Safe to repeat."""
    autorisation = _locked(autorisation, user)
    if autorisation.validation == Validation.ACCEPTEE:
        return autorisation
    _require_pending(autorisation)
    if not Preuve.objects.filter(pk=autorisation.pk).exists():
        message = "Cette autorisation ne peut être validée qu’une fois sa preuve jointe."
        raise Conflict(message, code="preuve_manquante")
    old = _renewed(autorisation, user)
    autorisation.validation, autorisation.remplace = Validation.ACCEPTEE, old
    autorisation.validee_le, autorisation.validee_par = timezone.now(), user
    autorisation.save()
    if old:
        autorisations.supersede(old, by=autorisation, user=user)
    _announce("autorisation.validee", Event.AUTORISATION_VALIDEE, autorisation, user)
    devis.reprendre(autorisation=autorisation)
    return autorisation


@transaction.atomic
def refuser(*, autorisation: Autorisation, user: User, motif: str) -> Autorisation:
    """Refuses a pending authorisation for good. The partner reads `motif`."""
    autorisation = _locked(autorisation, user)
    if autorisation.validation == Validation.REFUSEE:
        return autorisation
    _require_pending(autorisation)
    if not (motif := autorisations.clean_motif(motif)):
        raise ValidationError({"motif": "Dites au partenaire pourquoi vous refusez."})
    autorisation.validation, autorisation.saisie_erronee = Validation.REFUSEE, True
    autorisation.revoquee_le, autorisation.revoquee_par = timezone.now(), user
    autorisation.motif_revocation = motif
    autorisation.save()
    _announce("autorisation.refusee", Event.AUTORISATION_REFUSEE, autorisation, user)
    return autorisation


def _locked(autorisation: Autorisation, user: User) -> Autorisation:
    user.require(Droit.VALIDER_AUTORISATION)
    return Autorisation.objects.locked_for(user, autorisation.pk)


def _require_pending(autorisation: Autorisation) -> None:
    if (statut := autorisation.statut) != Statut.EN_ATTENTE:
        message = f"Cette autorisation est {statut.label.lower()} : elle n’attend pas de décision."
        raise Conflict(message, code="autorisation_pas_en_attente")


def _renewed(autorisation: Autorisation, user: User) -> Autorisation | None:
    """Accepting the renewal of a consent that was since withdrawn would bring it back."""
    if autorisation.remplacera_id is None:
        return None
    old = Autorisation.objects.locked_for(user, autorisation.remplacera_id)
    if not old.est_renouvelable:
        raise Conflict(
            f"L’autorisation n° {old.pk}, qu’elle renouvelle, a été {old.statut.label.lower()} "
            "depuis : refusez ce renouvellement.",
            code="autorisation_close",
        )
    return old


def _announce(action: str, event: Event, autorisation: Autorisation, user: User) -> None:
    autorisations.announce(action, autorisation, user, {})
    data = {"autorisation": autorisation.pk, "statut": autorisation.statut.value}
    emit(event, organisation_ids=[autorisation.organisation_id], data=data)


def rendu(preuve: Preuve) -> str:
    """How a page shows it: as "pages", an "image" or "audio". Empty if it must be downloaded."""
    if preuve.type_mime in apercu.TYPES:
        return "pages"
    if preuve.type_mime in ("image/png", "image/jpeg", "image/webp"):
        return "image"
    return "audio" if preuve.type_mime.startswith("audio/") else ""


def montrer_preuve(*, autorisation_id: int, user: User) -> tuple[bytes, str]:
    """The proof as a picture or a sound, with its type. Journalled like a download."""
    user.require(Droit.VALIDER_AUTORISATION)
    preuve = get_object_or_404(Preuve, pk=autorisation_id)
    contenu: bytes | None = bytes(preuve.contenu) if rendu(preuve) else None
    type_mime = preuve.type_mime
    if contenu and type_mime in apercu.TYPES:
        contenu, type_mime = apercu.draw(contenu, type_mime), "image/jpeg"
    if contenu is None:
        message = "Cette preuve ne peut pas être affichée : téléchargez-la."
        raise Conflict(message, code="sans_apercu")
    details = {"sha256": preuve.sha256}
    journal.record("preuve.lue", user=user, autorisation_id=preuve.pk, details=details)
    return contenu, type_mime
