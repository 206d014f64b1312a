"""A partner *sur validation*, with two declarations in the queue and one conflict."""

import datetime as dt

from django.db import transaction

from points.models import PORTEES_ELECTRICITE, Autorisation, Mode
from points.services import autorisations, validation
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.accounts.services import ensure_user, require_validation
from portal.demo.customers import CUSTOMERS
from portal.demo.proof import fictitious_proof
from portal.sandbox.sge.catalogue import ordinary_prm

PARTNER = "Installateur Exemple"


@transaction.atomic
def load(gestionnaire: User) -> None:
    user = ensure_user(username="installateur", role=Role.PARTENAIRE, organisation=PARTNER)
    if Autorisation.objects.filter(organisation=user.organisation).exists():
        return
    require_validation(organisation=user.organisation, by=None)
    (disputed,) = next(each.prms for each in CUSTOMERS if each.nom == "Claude Modèle")
    newcomer = _declare(user, "Lou Hypothèse", disputed, days_there=15)
    validation.valider(autorisation=newcomer, user=gestionnaire)
    _declare(user, "Andréa Maquette", ordinary_prm(900_101), days_there=2000)
    _declare(user, "Élie Brouillon", ordinary_prm(900_111), days_there=700, proved=False)


def _declare(user: User, nom: str, prm: str, days_there: int, proved: bool = True) -> Autorisation:
    today = paris.today()
    return autorisations.declarer(
        user=user,
        points=[prm],
        client_nom=nom,
        portees=PORTEES_ELECTRICITE,
        mode=Mode.SIGNE,
        signee_le=today - dt.timedelta(days=2),
        expire_le=today + dt.timedelta(days=362),
        titulaire_depuis=today - dt.timedelta(days=days_there),
        preuve_reference=f"DEVIS-{prm[-4:]}",
        fichier=fictitious_proof(nom) if proved else None,
    )
