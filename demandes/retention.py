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
from points.services import clients
from portal.accounts.models import User
from portal.audit import journal
from portal.audit.models import Echange
from portal.webhooks.models import Event, Livraison

# All that an erased request still says, besides its history and OMEGA's number.
GARDES = {"pce", "cad", "date_demandee", "tarif", "frequence_releve", "option_prestation"}
_EFFACES = [*(CHAMPS.keys() - GARDES), "motif", "alerte", "mhs_index", "erreurs_omega"]
_EFFACES += ["fiche_client", "index_depart", "nature_index", "car_retenue_kwh", "profil_retenu"]


def effacables(demandes: QuerySet[Demande]) -> QuerySet[Demande]:
    """Closed requests and drafts. One that GRDF is working on must first come to its end."""
    return demandes.filter(etat__in=(*etats.CLOSES, *etats.MODIFIABLES), effacee_le=None)


def effacer(*, demandes: QuerySet[Demande], user: User | None) -> int:
    """Erases those that can be, with their SOAP bodies; a draft is abandoned. Returns how many."""
    erased = 0
    for pk, organisation_id in effacables(demandes).values_list("pk", "organisation").iterator():
        with transaction.atomic():
            clients.take_turn(organisation_id)
            locked = effacables(Demande.objects.select_for_update(no_key=True))
            if demande := locked.filter(pk=pk).first():
                _effacer(demande, user)
                erased += 1
    return erased


def _effacer(demande: Demande, user: User | None) -> None:
    client_id = demande.fiche_client_id
    for name in _EFFACES:
        setattr(demande, name, Demande._meta.get_field(name).get_default())  # type: ignore[union-attr]
    demande.effacee_le = timezone.now()
    if demande.etat in etats.CLOSES:
        enregistrer(demande)
    else:
        passer(demande, Action.ABANDONNER, Etat.ABANDONNEE, user, note="Données effacées.")
    bodies = Echange.objects.filter(evenement__objet=journal.reference(demande))
    bodies.update(requete="", reponse="")
    Livraison.objects.filter(type=Event.DEMANDE_FACTURATION, data__demande=demande.pk).delete()
    clients.supprimer_si_vide(client_id, user=user)
    journal.record("demande.effacee", user=user, point=demande.pce, objet=demande)


def exporter(demande: Demande) -> dict[str, Any]:
    """What the request says of its customer, in values that `DjangoJSONEncoder` can write."""
    suivi = ("id", "etat", "numero", "creee_le", "rdv_date", "date_effet", "mhs_index", "motif")
    effet = ("date_souhaitee", "index_depart", "nature_index", "car_retenue_kwh", "profil_retenu")
    return {name: getattr(demande, name) for name in (*suivi, *effet)} | demande.saisie()
