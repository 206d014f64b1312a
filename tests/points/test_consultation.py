from decimal import Decimal

from points import services
from points.profil import profil
from tests.support.people import autoriser

C4 = "30001642617347"


def test_profil(replay_sge, conseiller):
    autoriser(conseiller, C4)
    services.consulter(prm=C4, user=conseiller)
    point = services.consulter(prm=C4, user=conseiller)
    assert not point.changements.exists()
    found = profil(point)
    assert (found.segment, found.triphase, found.puissance_souscrite) == ("C4", True, Decimal(84))
    assert [poste.code for poste in found.postes_horaires] == ["P", "HC"]
