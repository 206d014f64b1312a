"""The state machine of a CHF. Services, pages, API and the database's trigger all read it here."""

from dataclasses import dataclass

from django.db import models

from portal.accounts.roles import Droit


class Etat(models.TextChoices):
    BROUILLON = "brouillon", "Brouillon"
    VERIFICATION = "verification", "Vérification en cours"
    RECEVABLE = "recevable", "Recevable"
    NON_RECEVABLE = "non_recevable", "Non recevable"
    ATTENTE_ENVOI = "attente_envoi", "En attente d’envoi"
    ENVOI = "envoi", "Envoi en cours"
    REJETEE = "rejetee", "Rejetée"
    ATTENTE_RDV = "attente_rdv", "Rendez-vous à prendre"
    DIALOGUE = "dialogue", "Échange en cours"
    DATE_DEMANDEE = "date_demandee", "Enregistrée à date demandée"
    RDV_PROGRAMME = "rdv_programme", "Rendez-vous programmé"
    ISSUE_INCONNUE = "issue_inconnue", "À contrôler sur OMEGA"
    EFFECTIVE = "effective", "Effective"
    ABANDONNEE = "abandonnee", "Abandonnée"


class Action(models.TextChoices):
    """The labels are what the timeline says once it is done."""

    CREER = "creer", "Brouillon créé"
    MODIFIER = "modifier", "Point modifié : recevabilité à vérifier à nouveau"
    VERIFIER = "verifier", "Vérification demandée"
    MARQUER_PRETE = "marquer_prete", "Déclarée prête à envoyer"
    ENVOYER = "envoyer", "Envoi demandé"
    SUSPENDRE = "suspendre", "Appel annulé avant son départ"
    RELANCER = "relancer", "Nouvel essai demandé"
    PROPOSER_CRENEAU = "proposer_creneau", "Créneau proposé"
    ACCEPTER_RDV = "accepter_rdv", "Créneau choisi"
    AUTRES_CRENEAUX = "autres_creneaux", "Autres créneaux demandés"
    RENONCER_RDV = "renoncer_rdv", "Renonciation au rendez-vous demandée"
    ABANDONNER = "abandonner", "Abandon demandé"
    REGLER = "regler", "État relevé sur le portail OMEGA"
    CONSTATER_EFFET = "constater_effet", "Prise d’effet constatée"
    CONSTATER_ANNULATION = "constater_annulation", "Annulation chez GRDF constatée"
    PARTIR = "partir", "Demande transmise à OMEGA"
    RECEVOIR = "recevoir", "Réponse d’OMEGA"
    RATTRAPER = "rattraper", "Réponse tardive d’OMEGA"
    ECHOUER = "echouer", "Appel non transmis"
    PERDRE = "perdre", "Appel resté sans réponse sûre"
    SIGNALER = "signaler", "Signalement"


E = Etat
MODIFIABLES = (E.BROUILLON, E.RECEVABLE, E.NON_RECEVABLE, E.REJETEE)
EN_COURS = (E.VERIFICATION, E.ATTENTE_ENVOI, E.ENVOI, E.DIALOGUE)
ENREGISTREES = (E.DATE_DEMANDEE, E.RDV_PROGRAMME)
NUMEROTEES = (E.ATTENTE_RDV, E.DIALOGUE, *ENREGISTREES, E.EFFECTIVE)
# Requests that GRDF holds, may hold, or is about to be sent.
ENGAGEES = (E.ATTENTE_ENVOI, E.ENVOI, E.ISSUE_INCONNUE, E.ATTENTE_RDV, E.DIALOGUE, *ENREGISTREES)
CLOSES = (E.EFFECTIVE, E.ABANDONNEE)
OUVERTES = tuple(etat for etat in Etat if etat not in CLOSES)

# Where a request goes back to when its call is known not to have had any effect.
REPLI = {
    E.VERIFICATION: E.BROUILLON,
    E.ATTENTE_ENVOI: E.RECEVABLE,
    E.ENVOI: E.RECEVABLE,
    E.DIALOGUE: E.ATTENTE_RDV,
}


@dataclass(frozen=True)
class Transition:
    """An action, the states that allow it and those that it may lead to.

    One with no `droit` is taken by the portal itself. A `correction` mends an earlier record,
    and is not offered as a next step.
    """

    action: Action
    depuis: tuple[Etat, ...]
    vers: tuple[Etat, ...]
    droit: Droit | None = None
    correction: bool = False


A, T = Action, Transition
_PREPARER, _ENVOYER = Droit.PREPARER_DEMANDE, Droit.ENVOYER_DEMANDE
_CREEE = (E.ATTENTE_RDV, *ENREGISTREES)
_CONSTATABLES = (E.BROUILLON, *_CREEE, E.ABANDONNEE)
_SANS_NUMERO = tuple(etat for etat in Etat if etat not in NUMEROTEES)

TRANSITIONS = (
    T(A.MODIFIER, MODIFIABLES, (E.BROUILLON,), _PREPARER),
    T(A.VERIFIER, MODIFIABLES, (E.VERIFICATION,), _PREPARER),
    *(T(A.MARQUER_PRETE, (each,), (each,), _PREPARER) for each in (E.BROUILLON, E.RECEVABLE)),
    T(A.ENVOYER, (E.RECEVABLE, E.REJETEE), (E.ATTENTE_ENVOI,), _ENVOYER),
    T(A.ACCEPTER_RDV, (E.ATTENTE_RDV,), (E.DIALOGUE,), _ENVOYER),
    T(A.PROPOSER_CRENEAU, (E.ATTENTE_RDV,), (E.DIALOGUE,), _ENVOYER),
    T(A.AUTRES_CRENEAUX, (E.ATTENTE_RDV,), (E.DIALOGUE,), _ENVOYER),
    T(A.RENONCER_RDV, (E.ATTENTE_RDV,), (E.DIALOGUE,), _ENVOYER),
    T(A.RELANCER, (E.VERIFICATION,), (E.VERIFICATION,), _PREPARER),
    T(A.RELANCER, (E.ATTENTE_ENVOI,), (E.ATTENTE_ENVOI,), _ENVOYER),
    T(A.SUSPENDRE, (E.VERIFICATION,), (E.BROUILLON,), _PREPARER),
    T(A.SUSPENDRE, (E.ATTENTE_ENVOI,), (E.RECEVABLE,), _ENVOYER),
    T(A.SUSPENDRE, (E.DIALOGUE,), (E.ATTENTE_RDV,), _ENVOYER),
    T(A.ABANDONNER, MODIFIABLES, (E.ABANDONNEE,), _PREPARER),
    T(A.ABANDONNER, (E.ATTENTE_RDV,), (E.DIALOGUE,), _ENVOYER),
    T(A.REGLER, (E.ISSUE_INCONNUE, E.ATTENTE_RDV), _CONSTATABLES, _ENVOYER),
    T(A.REGLER, MODIFIABLES, (*_CREEE, E.ABANDONNEE), _ENVOYER, correction=True),
    T(A.REGLER, (*ENREGISTREES, E.ABANDONNEE), _CONSTATABLES, _ENVOYER, correction=True),
    T(A.REGLER, (E.EFFECTIVE,), (*_CREEE, E.ABANDONNEE), _ENVOYER, correction=True),
    T(A.CONSTATER_EFFET, ENREGISTREES, (E.EFFECTIVE,), _ENVOYER),
    T(A.CONSTATER_EFFET, (E.EFFECTIVE,), (E.EFFECTIVE,), _ENVOYER, correction=True),
    T(A.CONSTATER_ANNULATION, _CREEE, (E.ABANDONNEE,), _ENVOYER),
    T(A.CONSTATER_ANNULATION, (E.ABANDONNEE,), (E.ABANDONNEE,), _ENVOYER, correction=True),
    *(T(A.SIGNALER, (each,), (each,)) for each in Etat),
    T(A.PARTIR, (E.ATTENTE_ENVOI,), (E.ENVOI,)),
    T(A.RECEVOIR, (E.VERIFICATION,), (E.RECEVABLE, E.NON_RECEVABLE, E.BROUILLON, E.VERIFICATION)),
    T(A.RECEVOIR, (E.ENVOI,), (*_CREEE, E.REJETEE, E.NON_RECEVABLE, E.ATTENTE_ENVOI)),
    T(A.RECEVOIR, (E.DIALOGUE,), (*_CREEE, E.ABANDONNEE)),
    T(A.RATTRAPER, _SANS_NUMERO, (E.ISSUE_INCONNUE,)),
    T(A.ECHOUER, (E.VERIFICATION,), (E.BROUILLON, E.VERIFICATION)),
    T(A.ECHOUER, (E.ATTENTE_ENVOI, E.ENVOI), (E.RECEVABLE, E.ATTENTE_ENVOI)),
    T(A.ECHOUER, (E.DIALOGUE,), (E.ATTENTE_RDV,)),
    T(A.PERDRE, (E.VERIFICATION, E.RECEVABLE, E.REJETEE), (E.BROUILLON,)),
    T(A.PERDRE, (E.ATTENTE_ENVOI, E.ENVOI), (E.ISSUE_INCONNUE,)),
    T(A.PERDRE, (E.DIALOGUE,), (E.ISSUE_INCONNUE, E.ATTENTE_RDV)),
)

HUMAINES = tuple(dict.fromkeys(each.action for each in TRANSITIONS if each.droit))


def transition(action: Action, depuis: str) -> Transition | None:
    return next((t for t in TRANSITIONS if t.action == action and depuis in t.depuis), None)


def passages() -> list[tuple[str, str]]:
    """Every legal change of state."""
    pairs = {(a.value, b.value) for t in TRANSITIONS for a in t.depuis for b in t.vers if a != b}
    return sorted(pairs)
