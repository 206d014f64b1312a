"""The one gate between stored points and whoever looks at them."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db import models
from django.http import Http404

from points import access
from points.fiche import layout, protection, storage
from points.fiche.layout import Fiche
from points.models import Autorisation, Changement, Point, Portee
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict

PORTEE = Portee.DONNEES_CONTRACTUELLES
# Enedis sends no protected block in these states, even under an authorisation.
WITHHELD_STATES = ("RESIL", "IMPRO", "ECRAC")


class EtatAcces(models.TextChoices):
    OUVERT = "ouvert", "Les données protégées sont visibles"
    AUTORISATION_REQUISE = "autorisation_requise", "Il faut une autorisation du client"
    A_ACTUALISER = "a_actualiser", "Le point doit être actualisé sous cette autorisation"
    NON_COMMUNIQUE = "non_communique", "Enedis ne les communique pas dans cet état"


@dataclass(frozen=True)
class Lecture:
    """A point as one user may see it. Show `fiche`, never the columns of `point`."""

    point: Point
    fiche: Fiche
    acces: EtatAcces
    autorisation: Autorisation | None
    fourni_par_nous: bool | None

    @property
    def ouverte(self) -> bool:
        return self.acces == EtatAcces.OUVERT


def read(user: User, prm: str) -> Lecture:
    points = Point.objects.select_related("adresse_installation").with_site(user)
    point = storage.with_fiche(points).get_for(user, prm)
    return read_all(user, [point])[0]


def read_all(user: User, points: Sequence[Point]) -> list[Lecture]:
    """`points` are visible to the user and come from `storage.with_fiche`."""
    autorisations = access.find_all(user, [point.prm for point in points], PORTEE)
    lectures = [_lecture(user, point, autorisations.get(point.prm)) for point in points]
    opened = {each.point.prm: autorisations[each.point.prm].pk for each in lectures if each.ouverte}
    journal.record_each("point.lu", user=user, autorisations=opened, portee=PORTEE)
    return lectures


def note_changes_read(user: User, changements: Sequence[Changement]) -> None:
    """Journals the protected ones among changes that came from `access.changements`."""
    if prms := {changement.point.prm for changement in changements if changement.protege}:
        opened = {prm: each.pk for prm, each in access.find_all(user, prms, PORTEE).items()}
        journal.record_each("point.lu", user=user, autorisations=opened, portee=PORTEE)


def reveler_cle(*, prm: str, matricule: str, user: User) -> str:
    """The only way to a meter's remote-access key in clear."""
    user.require(Droit.VOIR_CLE_TELEACCES)
    point = storage.with_fiche(Point.objects.all()).get_for(user, prm)
    autorisation = access.require(user, point.prm, PORTEE)
    fiche = _lecture(user, point, autorisation).fiche
    compteur = layout.keyed(layout.COMPTEUR, fiche["dispositif_comptage"]).get(matricule, {})
    secret = (compteur.get("parametres_tele_acces") or {}).get("cle")
    if secret is None:
        raise Http404("Ce compteur n’a pas de clé de télé-accès.")
    if (clear := secret.reveal()) is None:
        message = (
            "Cette clé a été chiffrée avec un secret que le portail n’a plus. Actualisez le point."
        )
        raise Conflict(message, code="cle_illisible")
    journal.record(
        "cle.revelee", user=user, point=point.prm, autorisation_id=autorisation.pk, portee=PORTEE
    )
    return clear


def _lecture(user: User, point: Point, autorisation: Autorisation | None) -> Lecture:
    fiche = storage.load(point)
    if access.opens_contract(autorisation, point):
        acces = EtatAcces.OUVERT
    else:
        fiche = protection.public_part(fiche)
        if autorisation is None:
            acces = EtatAcces.AUTORISATION_REQUISE
        elif point.etat_contractuel_code in WITHHELD_STATES:
            acces = EtatAcces.NON_COMMUNIQUE
        else:
            acces = EtatAcces.A_ACTUALISER
    # Who supplies a site is no partner's business.
    fourni = None if user.est_partenaire else point.fourni_par_nous
    return Lecture(point, fiche, acces, autorisation, fourni)
