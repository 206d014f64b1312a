"""The sandbox's communes, a meter known only by its bills, and an access service."""

import datetime as dt

from mesures.models import Besoin
from mesures.services import acces, devis
from points.models import PORTEES_ELECTRICITE, Autorisation, Commune, Point
from points.services import autorisations, communes
from portal import paris
from portal.accounts.models import User
from portal.demo.proof import fictitious_proof
from portal.sandbox.sge import directory

CUSTOMER = "Morgan Échantillon"


def load(user: User, prm: str) -> None:
    """`prm` is a Linky that `user` has an authorisation for. The calls are left to the workers."""
    if not Commune.objects.exists():
        towns = {point.adresse[1:4] for point in directory.searched()}
        lines = ["Code postal;Code INSEE;Commune", *(";".join(town) for town in sorted(towns))]
        communes.charger(content="\n".join(lines).encode(), user=None)
    if not Autorisation.objects.filter(client_nom=CUSTOMER).exists():
        autorisation = autorisations.declarer(
            user=user,
            points=[directory.OLD_METER],
            client_nom=CUSTOMER,
            portees=list(PORTEES_ELECTRICITE),
            signee_le=paris.today(),
            expire_le=paris.today() + dt.timedelta(days=364),
            titulaire_depuis=dt.date(2016, 4, 1),
            preuve_reference="DEMO-PROSPECT",
            fichier=fictitious_proof(CUSTOMER),
        )
        devis.start(autorisation=autorisation, user=user, prms=[directory.OLD_METER])
    if not Besoin.objects.filter(prm=prm).exists():
        acces.commander(user=user, point=Point.objects.get(prm=prm), types=["CDC", "IDX"])
