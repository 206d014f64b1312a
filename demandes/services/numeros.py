"""An OMEGA number belongs to one request, across all organisations."""

from collections.abc import Iterator

from django.db.models import QuerySet

from demandes.etats import Action
from demandes.models import Demande
from demandes.regles.bilan import Constat, Erreur
from demandes.services.transitions import NUMERO_REFUSE, consigner, enregistrer
from portal.accounts.models import User

CONTESTE = "Ce numéro OMEGA n’est pas celui de cette demande : relisez-le sur OMEGA."


def controler(numero: str, demande: Demande, user: User) -> Iterator[Constat]:
    """Judges a number that a person has copied. Only a request that they may see is named."""
    if not numero:
        yield Erreur("numero", "requis", "Recopiez le numéro affiché par OMEGA.")
    elif numero != demande.numero and not demande.numero_corrigeable:
        message = f"OMEGA a déjà donné à cette demande le numéro {demande.numero}."
        yield Erreur("numero", "numero_different", message)
    elif other := _porteuses(numero, demande).first():
        visible = Demande.objects.visible_to(user).filter(pk=other.pk).exists()
        message = f"Ce numéro est déjà celui de la demande n° {other.pk}."
        yield Erreur("numero", "numero_deja_pris", message if visible else NUMERO_REFUSE)


def liberer(numero: str, *, pour: Demande) -> None:
    """Makes room for a number that OMEGA has just given: its word outranks what was stored.

    A request that already bears it keeps it, marked as disputed, and joins the work list.
    """
    for other in _porteuses(numero, pour).select_for_update(no_key=True):
        other.numero_conteste = True
        enregistrer(other)
        consigner(other, Action.SIGNALER, other.etat, None, note=CONTESTE)


def _porteuses(numero: str, sauf: Demande) -> QuerySet[Demande]:
    numbered = Demande.objects.exclude(numero="").filter(numero_conteste=False)
    return numbered.filter(numero__iexact=numero).exclude(pk=sauf.pk)
