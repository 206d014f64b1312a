"""What a person reads on OMEGA's own portal and records here, since no service reports it."""

import datetime as dt
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from demandes import etats
from demandes.etats import Action, Etat
from demandes.models import Demande
from demandes.regles import releve
from demandes.regles.bilan import Avertissement, Bilan, Constat, Erreur
from demandes.reponse import Creneau
from demandes.selectors import controles, effets, facturation
from demandes.services import consentement, numeros
from demandes.services.preparation import exiger
from demandes.services.transitions import agir, passer
from portal.accounts.models import Organisation, User
from portal.errors import Conflict
from portal.ui.french import format_day
from portal.webhooks.events import Event, emit


class Situation(models.TextChoices):
    NON_CREEE = "non_creee", "Aucune demande n’a été créée"
    ATTENTE_RDV = "attente_rdv", "Elle est « en attente de RDV »"
    DATE_DEMANDEE = "date_demandee", "Elle est « en cours de réalisation », à date demandée"
    RDV_PROGRAMME = "rdv_programme", "Elle est au statut « RDV programmé »"
    ABANDONNEE = "abandonnee", "Elle est abandonnée ou annulée"


_AVEC_RENDEZ_VOUS = (Etat.RDV_PROGRAMME, Etat.EFFECTIVE)
_SANS_CORRECTION = (Situation.DATE_DEMANDEE, Situation.RDV_PROGRAMME)


def situations(demande: Demande) -> list[str]:
    """What may be recorded now. A number that OMEGA gave rules out "never created"."""
    if demande.etat == Etat.ATTENTE_RDV and not (demande.etat_constate or demande.numero_conteste):
        return list(_SANS_CORRECTION)
    found = etats.transition(Action.REGLER, demande.etat)
    deniable = found and Etat.BROUILLON in found.vers and demande.numero_corrigeable
    if demande.etat == Etat.ABANDONNEE and not demande.numero:
        deniable = False
    return [each for each in Situation if deniable or each != Situation.NON_CREEE]


def traitement_possible_jusqua(demande: Demande) -> dt.datetime | None:
    """Until when OMEGA may still be working on a call that it has not answered."""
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
    """Records the state that OMEGA's portal shows.

    It settles an unknown outcome, follows a request that GRDF moved along by itself, and corrects
    an earlier record. "Never created" leads back to a draft, which must pass a new check.
    """
    with agir(demande, Action.REGLER, user, version) as demande:
        _exiger_situation(demande, situation)
        avant, numero = _releve(demande), "".join(numero.split())
        if situation == Situation.NON_CREEE:
            exiger(Bilan.of(_rien_de_cree(demande, numero)), confirmer)
            vers = _redevient_brouillon(demande)
        else:
            numero = numero or demande.numero
            if situation == Situation.RDV_PROGRAMME and demande.etat in _AVEC_RENDEZ_VOUS:
                date, plage = date or demande.rdv_date, plage or demande.rdv_plage
            exiger(Bilan.of(_creee(demande, user, situation, numero, date, plage)), confirmer)
            vers = _noter_creation(demande, Etat(situation), numero, date, plage)
        demande.alerte, demande.creneaux, demande.etat_constate = "", [], True
        demande.date_effet = demande.index_depart = demande.car_retenue_kwh = None
        demande.nature_index = demande.profil_retenu = ""
        if vers != Etat.ABANDONNEE:
            demande.motif = ""
        note = Situation(situation).label
        note += f", sous le numéro {demande.numero}." if demande.numero else "."
        _constater(demande, Action.REGLER, vers, user, avant, note)
        consentement.reevaluer(demande, user)
        return demande


def _exiger_situation(demande: Demande, situation: str) -> None:
    if situation in situations(demande):
        return
    if demande.etat in (Etat.ISSUE_INCONNUE, Etat.ATTENTE_RDV):
        message = "Cette demande existe chez GRDF : choisissez son nouvel état."
        raise controles.refus([Erreur("situation", "demande_numerotee", message)])
    message = f"Ce constat est impossible à l’état « {demande.get_etat_display()} »."
    raise Conflict(message, code="transition_interdite")


def _rien_de_cree(demande: Demande, numero: str) -> list[Constat]:
    if numero not in ("", demande.numero):
        message = f"Une demande qui porte un numéro ({numero}) a été créée."
        return [Erreur("situation", "demande_numerotee", message)]
    if demande.numero:
        message = (
            f"Le numéro {demande.numero} sera retiré, et la demande pourra repartir : "
            "assurez-vous qu’OMEGA n’en montre aucune pour ce PCE."
        )
        return [Avertissement("confirmer", "numero_retire", message)]
    if fin := traitement_possible_jusqua(demande):
        message = f"OMEGA peut encore créer la demande jusqu’à {timezone.localtime(fin):%H:%M}."
        return [Avertissement("confirmer", "traitement_possible", message)]
    return []


def _redevient_brouillon(demande: Demande) -> Etat:
    demande.numero, demande.numero_saisi, demande.numero_conteste = "", False, False
    demande.verifiee_le, demande.pce_incertain = None, demande.pce
    demande.retenir_le_rendez_vous(None)
    return Etat.BROUILLON


def _creee(
    demande: Demande, user: User, situation: str, numero: str, date: dt.date | None, plage: str
) -> list[Constat]:
    erreurs = list(numeros.controler(numero, demande, user))
    if situation == Situation.RDV_PROGRAMME and date is None:
        erreurs.append(Erreur("date", "requis", "Recopiez la date du rendez-vous."))
    if plage and plage != demande.rdv_plage:
        erreurs += releve.plage_connue(plage, controles.contexte())
    return erreurs


def _noter_creation(
    demande: Demande, vers: Etat, numero: str, date: dt.date | None, plage: str
) -> Etat:
    if numero != demande.numero or demande.numero_conteste:
        demande.numero, demande.numero_saisi, demande.numero_conteste = numero, True, False
    demande.erreurs_omega = []
    if vers != Etat.RDV_PROGRAMME:
        demande.retenir_le_rendez_vous(None)
        if date and vers in etats.NUMEROTEES:
            demande.date_demandee = date
    elif date and (date, plage) != (demande.rdv_date, demande.rdv_plage):
        demande.retenir_le_rendez_vous(Creneau(date, plage))
    return vers


def constater_effet(
    *,
    demande: Demande,
    user: User,
    date: dt.date | None = None,
    version: int | None = None,
    confirmer: bool = False,
    **lus: Any,
) -> Demande:
    """Records that the switch took effect, or corrects that record.

    `lus` has any of `effets.CHAMPS`, read on OMEGA: one that is left out keeps its value.
    """
    with agir(demande, Action.CONSTATER_EFFET, user, version) as demande:
        valeurs = effets.valeurs(demande, date, lus)
        confirmes = exiger(effets.bilan(demande, valeurs), confirmer)
        if effets.deja_constate(demande, valeurs):
            return demande
        avant = _releve(demande)
        champs = sorted(champ for champ in valeurs if valeurs[champ] != getattr(demande, champ))
        for champ, valeur in valeurs.items():
            setattr(demande, champ, valeur)
        note = f"Effective depuis le {format_day(valeurs['date_effet'])}."
        action = Action.CONSTATER_EFFET
        return _constater(
            demande, action, Etat.EFFECTIVE, user, avant, note, confirmes=confirmes, champs=champs
        )


def constater_annulation(
    *, demande: Demande, user: User, motif: str = "", version: int | None = None
) -> Demande:
    """Frees the PCE after a cancellation made at GRDF, or corrects its reason. Calls nobody."""
    with agir(demande, Action.CONSTATER_ANNULATION, user, version) as demande:
        avant = _releve(demande)
        demande.motif, demande.alerte, demande.creneaux = motif, "", []
        demande.etat_constate = True
        return _constater(demande, Action.CONSTATER_ANNULATION, Etat.ABANDONNEE, user, avant, "")


def _releve(demande: Demande) -> dict[str, str]:
    """What a record may change, for the journal. The index and the CAR are personal data."""
    champs = ("numero", "date_demandee", "rdv_date", "rdv_plage", "date_effet")
    return {champ: str(getattr(demande, champ) or "") for champ in champs}


def _constater(
    demande: Demande,
    action: Action,
    vers: Etat,
    user: User,
    avant: dict[str, str],
    note: str,
    **details: Any,
) -> Demande:
    found, depuis = etats.transition(action, demande.etat), demande.etat
    correction = bool(found and found.correction)
    apres = _releve(demande)
    changes = {
        champ: [avant[champ], apres[champ]] for champ in avant if avant[champ] != apres[champ]
    }
    details |= {"correction": correction, "changements": changes}
    note = f"Correction. {note}".strip() if correction else note
    passer(demande, action, vers, user, note=note, details=details)
    if Etat.EFFECTIVE in (depuis, vers):
        _annoncer_a_la_facturation(demande)
    return demande


def _annoncer_a_la_facturation(demande: Demande) -> None:
    references, personnelles = facturation.evenement(demande)
    emit(
        Event.DEMANDE_FACTURATION,
        organisation_ids={demande.organisation_id, Organisation.fournisseur().pk},
        data=references,
        personal=personnelles,
    )
