"""The whole loop of published files: a bulk order, and a point followed by daily files."""

import datetime as dt

from mesures.models import Commande
from mesures.services import suivi
from mesures.services.commandes import ordering
from points.models import Autorisation, Point, Portee
from points.services import autorisations
from points.services.consultation import consulter
from portal import paris
from portal.accounts.models import User
from portal.sandbox.sge import catalogue

CUSTOMER = "Résidences Fictives du Port"
# The last one is not open to fine measures, so that the order has something missing to show.
PRMS = [*map(catalogue.ordinary_prm, range(9000, 9003)), catalogue.C5_NIVEAU_1]
ORDERED = dt.timedelta(days=62)


def load(user: User) -> None:
    today = paris.today()
    if not Autorisation.objects.filter(client_nom=CUSTOMER).exists():
        autorisations.declarer(
            user=user,
            points=PRMS,
            client_nom=CUSTOMER,
            portees=[Portee.DONNEES_CONTRACTUELLES, Portee.MESURES, Portee.COURBE],
            signee_le=today - dt.timedelta(days=10),
            expire_le=today + dt.timedelta(days=355),
            titulaire_depuis=dt.date(2018, 9, 1),
            preuve_reference="DEMO-FICHIERS",
        )
    for prm in PRMS[:-1]:
        consulter(prm=prm, user=user)
    if not Commande.objects.exists():
        ordering.commander(user=user, prms=PRMS, debut=today - ORDERED)
    suivi.suivre(user=user, point=Point.objects.get(prm=PRMS[0]), par_fichiers=True)
