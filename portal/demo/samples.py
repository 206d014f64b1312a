"""Loads the sample data as users would: through the services, the worker and the sandbox.

Each step skips what is already there, so an interrupted first start carries on at the next.
"""

import contextlib
import datetime as dt
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.utils.text import slugify

from demandes import etats
from demandes.models import Demande
from demandes.services import constats
from demandes.services import preparation as chf
from mesures.services import classement, suivi
from mesures.services import collectes as mesures
from mesures.turpe.formules import TurpeError
from points.models import Autorisation, Mode, Point, Portee
from points.services import autorisations
from points.services.consultation import consulter
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.demo import fichiers, partenaires, prospect
from portal.demo.customers import CUSTOMERS, WITHOUT_AUTORISATION, Customer
from portal.demo.proof import fictitious_proof

WaitUntil = Callable[[Callable[[], bool]], None]


def load(users: dict[Role, User], wait_until: WaitUntil) -> None:
    """Returns with the histories queued: they fill in while the visitor logs in."""
    for customer in CUSTOMERS:
        _take_on(customer, users[customer.adviser])
    for prm in WITHOUT_AUTORISATION:
        consulter(prm=prm, user=users[Role.CONSEILLER])
    partenaires.load(users[Role.GESTIONNAIRE])
    _switch(users, wait_until)
    prospect.load(users[CUSTOMERS[0].adviser], CUSTOMERS[0].prms[0])
    fichiers.load(users[Role.GESTIONNAIRE])
    for customer in CUSTOMERS:
        if customer.with_history:
            for point in Point.objects.filter(prm__in=customer.prms):
                mesures.collecter_historique(user=users[customer.adviser], point=point)
                suivi.suivre(user=users[customer.adviser], point=point)
    # It waits for the histories. Past the last shipped grid there is nothing to rank on.
    with contextlib.suppress(TurpeError):
        classement.classer(user=users[Role.GESTIONNAIRE])


def _take_on(customer: Customer, user: User) -> None:
    if not Autorisation.objects.filter(client_nom=customer.nom).exists():
        with transaction.atomic():
            _declare(customer, user)
            if customer.pce:
                chf.creer(user=user, donnees=_draft(customer))
    for prm in customer.prms:
        consulter(prm=prm, user=user)


def _declare(customer: Customer, user: User) -> None:
    expire_le = paris.today() + dt.timedelta(days=customer.days_left)
    autorisations.declarer(
        user=user,
        points=[*customer.prms, *filter(None, [customer.pce])],
        client_nom=customer.nom,
        client_siret=customer.siret,
        signataire="Gérance Fictive" if customer.siret else "",
        client_telephone=f"06 39 98 00 {CUSTOMERS.index(customer):02}",
        client_email=f"{slugify(customer.nom)}@example.org",
        mode=Mode.ELECTRONIQUE if customer.siret else Mode.SIGNE,
        portees=Portee.values,
        signee_le=expire_le - dt.timedelta(days=365),
        expire_le=expire_le,
        titulaire_depuis=dt.date(2018, 9, 1),
        preuve_reference=f"DEMO-{CUSTOMERS.index(customer) + 1:03}",
        fichier=fictitious_proof(customer.nom),
    )


def _draft(customer: Customer) -> dict[str, Any]:
    prenom, nom = customer.nom.split()
    return {
        "pce": customer.pce,
        "code_postal": "44000",
        "type_client": "particulier",
        "civilite": "Mme",
        "prenom": prenom,
        "nom": nom,
        # From the range that ARCEP keeps for fiction.
        "telephone_portable": f"06 39 98 00 {CUSTOMERS.index(customer):02}",
        "email": f"{slugify(customer.nom)}@example.org",
        "date_demandee": paris.today() + dt.timedelta(days=customer.days_to_switch),
        "tarif_actuel": "T2",
        "tarif": "T2",
        "frequence_releve": "1M",
        "car_kwh": 12_000,
        "profil": "P012",
        "option_prestation": "12",
    } | customer.chf


def _switch(users: dict[Role, User], wait_until: WaitUntil) -> None:
    def waiting_in(etat: etats.Etat, *last_steps: str) -> list[Demande]:
        wait_until(lambda: not Demande.objects.filter(etat__in=etats.EN_COURS).exists())
        pces = [customer.pce for customer in CUSTOMERS if customer.last_step in last_steps]
        return list(Demande.objects.filter(pce__in=pces, etat=etat))

    sent = ("envoyer", "constater_effet")
    for demande in waiting_in(etats.Etat.BROUILLON, "verifier", "marquer_prete", *sent):
        chf.verifier(demande=demande, user=demande.responsable)
    for demande in waiting_in(etats.Etat.RECEVABLE, "marquer_prete"):
        if not demande.prete_le:
            chf.marquer_prete(demande=demande, user=demande.responsable)
    for demande in waiting_in(etats.Etat.RECEVABLE, *sent):
        chf.envoyer(demande=demande, user=users[Role.GESTIONNAIRE], confirmer=True)
    for demande in waiting_in(etats.Etat.DATE_DEMANDEE, "constater_effet"):
        constats.constater_effet(demande=demande, user=users[Role.GESTIONNAIRE], index_depart=4180)
