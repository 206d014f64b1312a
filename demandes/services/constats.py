"""What a person reads on OMEGA's own portal and records here, since no service reports it."""

import datetime as dt

from django.conf import settings
from django.db import models
from django.utils import timezone

from demandes import etats
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.regles import releve
from demandes.regles.bilan import Avertissement, Bilan, Constat, Erreur
from demandes.selectors import controles
from demandes.services.preparation import exiger
from demandes.services.transitions import agir, passer
from portal import paris
from portal.accounts.models import User
from portal.ui.french import format_day


class Situation(models.TextChoices):
    NON_CREEE = "non_creee", "Aucune demande n’a été créée"
    ATTENTE_RDV = "attente_rdv", "Elle est « en attente de RDV »"
    DATE_DEMANDEE = "date_demandee", "Elle est « en cours de réalisation », à date demandée"
    RDV_PROGRAMME = "rdv_programme", "Elle est au statut « RDV programmé »"
    ABANDONNEE = "abandonnee", "Elle est abandonnée ou annulée"


def situations(demande: Demande) -> list[str]:
    if demande.etat == Etat.ATTENTE_RDV:
        return [Situation.DATE_DEMANDEE, Situation.RDV_PROGRAMME]
    return [each for each in Situation if not demande.numero or each != Situation.NON_CREEE]


def traitement_possible_jusqua(demande: Demande) -> dt.datetime | None:
    """While OMEGA may still be working on a call that it has not answered."""
    if demande.parti_le is None or demande.code_retour:
        return None
    fin = demande.parti_le + dt.timedelta(seconds=settings.OMEGA_TIMEOUT)
    return fin if fin > timezone.now() else None


def regler(
    *,
    demande: Demande,
    user: User,
    situation: str,
    numero: str = "",
    date: dt.date | None = None,
    plage: str = "",
    confirmer: bool = False,
    version: int | None = None,
) -> Demande:
    """Settles an unknown outcome. Never created means back to a draft, to be checked anew.

    Also ends a dialogue that went on without us: OMEGA moves such a request along by itself.
    """
    with agir(demande, Action.REGLER, user, version) as demande:
        if situation not in situations(demande):
            message = "Cette demande existe chez GRDF : choisissez son nouvel état."
            raise controles.refus([Erreur("situation", "demande_numerotee", message)])
        numero = "".join(numero.split()) or demande.numero
        if situation == Situation.NON_CREEE:
            exiger(Bilan.of(_rien_de_cree(demande, numero)), confirmer)
            vers, demande.verifiee_le = Etat.BROUILLON, None
        else:
            exiger(Bilan.of(_creee(demande, user, situation, numero, date, plage)), confirmer)
            vers, demande.numero = Etat(situation), numero
        demande.retenir_le_rendez_vous(None)
        if vers == Etat.RDV_PROGRAMME:
            demande.rdv_date, demande.rdv_plage = date, plage
        elif date and vers in etats.NUMEROTEES:
            demande.date_demandee = date
        demande.alerte, demande.creneaux = "", []
        note = Situation(situation).label + (f", sous le numéro {numero}." if numero else ".")
        return passer(demande, Action.REGLER, vers, user, note=note)


def _rien_de_cree(demande: Demande, numero: str) -> list[Constat]:
    if numero:
        message = f"Une demande qui porte un numéro ({numero}) a été créée."
        return [Erreur("situation", "demande_numerotee", message)]
    if fin := traitement_possible_jusqua(demande):
        message = f"OMEGA peut encore créer la demande jusqu’à {timezone.localtime(fin):%H:%M}."
        return [Avertissement("confirmer", "traitement_possible", message)]
    return []


def _creee(
    demande: Demande, user: User, situation: str, numero: str, date: dt.date | None, plage: str
) -> list[Constat]:
    erreurs: list[Constat] = []
    others = Demande.objects.visible_to(user).exclude(pk=demande.pk)
    if not numero:
        erreurs.append(Erreur("numero", "requis", "Recopiez le numéro affiché par OMEGA."))
    elif demande.numero and numero != demande.numero:
        message = f"OMEGA a déjà donné à cette demande le numéro {demande.numero}."
        erreurs.append(Erreur("numero", "numero_different", message))
    elif not demande.numero and (other := others.filter(numero=numero).first()):
        message = f"Ce numéro est déjà celui de la demande n° {other.pk}."
        erreurs.append(Erreur("numero", "numero_deja_pris", message))
    if situation == Situation.RDV_PROGRAMME and date is None:
        erreurs.append(Erreur("date", "requis", "Recopiez la date du rendez-vous."))
    if plage:
        erreurs += releve.plage_connue(plage, controles.contexte())
    return erreurs


def constater_effet(
    *, demande: Demande, user: User, date: dt.date | None = None, version: int | None = None
) -> Demande:
    with agir(demande, Action.CONSTATER_EFFET, user, version) as demande:
        effet = date or demande.echeance or paris.today()
        if effet > paris.today():
            message = (
                f"Le {format_day(effet)} est à venir : le changement n’a pas encore pris effet."
            )
            raise controles.refus([Erreur("date", "date_future", message)])
        if effet < paris.day_of(demande.creee_le):
            message = f"Le {format_day(effet)} précède la création de la demande."
            raise controles.refus([Erreur("date", "date_trop_ancienne", message)])
        demande.date_effet = effet
        note = f"Effective depuis le {format_day(effet)}."
        return passer(demande, Action.CONSTATER_EFFET, Etat.EFFECTIVE, user, note=note)


def constater_annulation(
    *, demande: Demande, user: User, motif: str = "", version: int | None = None
) -> Demande:
    """Frees the PCE after a cancellation made at GRDF. Calls nobody."""
    with agir(demande, Action.CONSTATER_ANNULATION, user, version) as demande:
        demande.motif, demande.alerte, demande.creneaux = motif, "", []
        return passer(demande, Action.CONSTATER_ANNULATION, Etat.ABANDONNEE, user)
