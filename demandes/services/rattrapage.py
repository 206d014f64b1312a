"""An answer that comes after its call was given up for lost.

A worker whose database connection broke loses its job to another, and a person may have settled
the request by the time OMEGA answers. The answer reopens it only if it brings a new number.
"""

from django.db import transaction

from demandes import etats
from demandes.codes import Operation
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.reponse import Reponse
from demandes.services import numeros, suites
from demandes.services.transitions import consigner, enregistrer, passer
from portal.errors import Conflict


def rattraper(demande: Demande, appel: Demande, reponse: Reponse, duree_ms: int) -> None:
    """Records a late answer. `demande` is locked; `appel` is how it stood when the call left."""
    echange = suites.echange_de(appel.operation, reponse, duree_ms)
    numero = suites.numero_cree(appel.operation, reponse)
    if numero and numero == demande.numero:
        demande.numero_saisi = False
    elif numero:
        alerte = f"OMEGA a répondu après coup : il a créé la demande {numero} (PCE {appel.pce})."
        echange["note"] = demande.alerte = alerte
        if not demande.numero and etats.transition(Action.RATTRAPER, demande.etat):
            demande.numero, demande.pce, demande.operation = numero, appel.pce, Operation.CREER
            demande.numero_saisi = demande.etat_constate = False
            demande.parti_le, demande.code_retour = appel.parti_le, reponse.code
            try:
                with transaction.atomic():
                    numeros.liberer(numero, pour=demande)
                    passer(demande, Action.RATTRAPER, Etat.ISSUE_INCONNUE, None, **echange)
                return
            except Conflict:
                # Another request has taken the PCE meanwhile.
                demande.refresh_from_db()
                demande.alerte = alerte
    enregistrer(demande)
    consigner(demande, Action.RATTRAPER, demande.etat, None, **echange)
