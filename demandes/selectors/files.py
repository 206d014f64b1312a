"""The queues of switches that wait for a person, and which of them each user can act on."""

import datetime as dt
import functools
import operator
from dataclasses import dataclass

from django.urls import reverse
from django.utils import timezone

from demandes.etats import ENREGISTREES, Etat
from demandes.models import Demande, DemandeQuerySet
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.ui.french import format_age


@dataclass(frozen=True)
class File:
    """`cle` is also the value of the list's `etat` filter. No request is in two queues."""

    cle: str
    titre: str
    conseil: str
    tone: str
    droit: Droit

    def parmi(self, demandes: DemandeQuerySet, today: dt.date | None = None) -> DemandeQuerySet:
        if self.cle == "echue":
            return demandes.echues(today)
        if self.cle == "a_terminer":
            drafts = demandes.filter(etat__in=(Etat.BROUILLON, Etat.RECEVABLE))
            return drafts.filter(alerte="", prete_le=None)
        return demandes.urgentes(self.cle)

    def est_personnelle(self, user: User) -> bool:
        """Whether this queue shows the user only their own requests."""
        return self.cle == "a_terminer" or not user.can(Droit.ENVOYER_DEMANDE)

    def de(self, user: User, today: dt.date | None = None) -> DemandeQuerySet:
        """The requests of this queue that this user is to act on."""
        visibles = Demande.objects.visible_to(user)
        if not user.can(self.droit):
            return visibles.none()
        siennes = visibles.filter(responsable=user) if self.est_personnelle(user) else visibles
        return self.parmi(siennes, today)

    def url(self, user: User) -> str:
        whose = f"&responsable={user.pk}" if self.est_personnelle(user) else ""
        return f"{reverse('demandes:liste')}?etat={self.cle}{whose}"


_PREPARER, _ENVOYER = Droit.PREPARER_DEMANDE, Droit.ENVOYER_DEMANDE
# Most pressing first.
FILES = (
    File(
        "consentement_retire",
        "Consentements retirés",
        "Ces changements sont partis chez GRDF : faites-les annuler.",
        "danger",
        _ENVOYER,
    ),
    File(
        "issue_inconnue",
        "À contrôler sur OMEGA",
        "GRDF a peut-être reçu ces demandes : regardez sur OMEGA avant toute autre action.",
        "danger",
        _ENVOYER,
    ),
    File(
        "numero_conteste",
        "Numéros OMEGA à corriger",
        "Leur numéro n’est pas le bon : relisez-le sur OMEGA.",
        "danger",
        _ENVOYER,
    ),
    File(
        "attente_rdv",
        "Rendez-vous à prendre",
        "GRDF attend sans délai le choix d’un créneau.",
        "warning",
        _ENVOYER,
    ),
    File("rejetee", "Demandes rejetées", "À corriger, puis à renvoyer.", "danger", _PREPARER),
    File(
        "interrompue",
        "Appels à reprendre",
        "La vérification ou l’envoi n’a pas abouti.",
        "warning",
        _PREPARER,
    ),
    File("non_recevable", "Non recevables", "À corriger ou à abandonner.", "warning", _PREPARER),
    File("prete", "Prêtes à envoyer", "Un conseiller les a terminées.", "accent", _ENVOYER),
    File(
        "echue",
        "Prises d’effet à constater",
        "Leur date est arrivée : une fois constatées, elles passent en facturation.",
        "accent",
        _ENVOYER,
    ),
    File("a_terminer", "Demandes à terminer", "Rien n’est parti chez GRDF.", "neutral", _PREPARER),
)
PAR_CLE = {each.cle: each for each in FILES}


def de(user: User) -> list[File]:
    """The queues that this user has the right to act on. An auditor has none."""
    return [each for each in FILES if user.can(each.droit)]


def a_traiter_par(user: User) -> DemandeQuerySet:
    """Every request that waits for this user."""
    return functools.reduce(
        operator.or_, (each.de(user) for each in de(user)), Demande.objects.none()
    )


_A_FAIRE: dict[str, str] = {
    Etat.BROUILLON: "Vérifier la recevabilité",
    Etat.RECEVABLE: "Compléter et envoyer",
    Etat.NON_RECEVABLE: "Corriger ou abandonner",
    Etat.REJETEE: "Corriger et renvoyer",
    Etat.ISSUE_INCONNUE: "Noter ce que montre OMEGA",
}


def a_faire(demande: Demande) -> str:
    """What the request needs from a person, in a few words. Empty if nothing."""
    if demande.consentement_retire_le:
        moyen = "abandonner" if demande.etat == Etat.ATTENTE_RDV else "faire annuler sur OMEGA"
        return f"Consentement retiré : {moyen}"
    if demande.numero_conteste and demande.etat != Etat.ABANDONNEE:
        return "Corriger le numéro OMEGA"
    if demande.etat == Etat.ATTENTE_RDV:
        return f"Prendre le rendez-vous, attendu {attente(demande)}"
    if demande.etat in ENREGISTREES:
        due = demande.echeance and demande.echeance <= paris.today()
        return "Constater la prise d’effet" if due else ""
    if demande.etat == Etat.RECEVABLE and demande.alerte:
        return "Reprendre l’envoi interrompu"
    if demande.prete_le and demande.etat in (Etat.BROUILLON, Etat.RECEVABLE):
        return "Envoyer" if demande.etat == Etat.RECEVABLE else "Vérifier et envoyer"
    return _A_FAIRE.get(demande.etat, "")


def attente(demande: Demande) -> str:
    """How long the appointment dialogue has been open, such as "depuis 2 heures"."""
    age = timezone.now() - (demande.dialogue_ouvert_le or timezone.now())
    if age < dt.timedelta(minutes=1):
        return "depuis moins d’une minute"
    return format_age(age).replace("il y a", "depuis")
