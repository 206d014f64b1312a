"""A customer's personal data in requests, for export and erasure."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from demandes import etats
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.services.transitions import enregistrer, passer
from portal.accounts.models import User
from portal.audit import journal
from portal.audit.models import Echange

# All that an erased request still says, besides its history and OMEGA's number.
GARDES = {"pce", "cad", "date_demandee", "tarif", "frequence_releve", "option_prestation"}
_EFFACES = [*(CHAMPS.keys() - GARDES), "motif", "alerte", "mhs_index", "erreurs_omega"]


def effacables(demandes: QuerySet[Demande]) -> QuerySet[Demande]:
    """Closed requests and drafts. One that GRDF is working on must first come to its end."""
    return demandes.filter(etat__in=(*etats.CLOSES, *etats.MODIFIABLES), effacee_le=None)


def effacer(*, demandes: QuerySet[Demande], user: User | None) -> int:
    """Erases those that can be, with their SOAP bodies; a draft is abandoned. Returns how many."""
    erased = 0
    for pk in effacables(demandes).values_list("pk", flat=True).iterator():
        with transaction.atomic():
            locked = effacables(Demande.objects.select_for_update(no_key=True))
            if demande := locked.filter(pk=pk).first():
                _effacer(demande, user)
                erased += 1
    return erased


def _effacer(demande: Demande, user: User | None) -> None:
    for name in _EFFACES:
        setattr(demande, name, Demande._meta.get_field(name).get_default())  # type: ignore[union-attr]
    demande.effacee_le = timezone.now()
    if demande.etat in etats.CLOSES:
        enregistrer(demande)
    else:
        passer(demande, Action.ABANDONNER, Etat.ABANDONNEE, user, note="Données effacées.")
    bodies = Echange.objects.filter(evenement__objet=journal.reference(demande))
    bodies.update(requete="", reponse="")
    journal.record("demande.effacee", user=user, point=demande.pce, objet=demande)


def exporter(demande: Demande) -> dict[str, Any]:
    """For `DjangoJSONEncoder`."""
    suivi = ("id", "etat", "numero", "creee_le", "rdv_date", "date_effet", "mhs_index", "motif")
    return {name: getattr(demande, name) for name in suivi} | demande.saisie()
