import datetime as dt

import pytest

from mesures import retention
from mesures.facturation import LigneFacturee
from mesures.models import PeriodeFacturee
from mesures.selectors.facturation import lire, retenues
from mesures.services import facturation
from points.models import Point
from points.services.consultation import consulter, marquer_fourni
from portal.audit.models import Echange
from portal.errors import AutorisationRequired
from portal.sandbox import faults
from portal.sandbox.sge import catalogue
from portal.soap.errors import NotConfigured, Refusal, UnreadableReply
from tests.support.journal import recorded
from tests.support.people import autoriser

CAPTURED = "09111642617347"


def ligne(debut, fin, kwh, grille="distributeur", **fields):
    debut, fin = (dt.date(2026, month, 1) for month in (debut, fin))
    return LigneFacturee(grille=grille, debut=debut, fin=fin, energie_wh=kwh * 1000, **fields)


def kwh(point):
    return [each.energie_wh // 1000 for each in retenues(point, depuis=None)]


def known(user, prm, **fields):
    autoriser(user, prm, **fields)
    return consulter(prm=prm, user=user)


@pytest.fixture
def point(db):
    return Point.objects.create(prm=CAPTURED)


def test_the_real_capture_gives_its_known_answers(replay_sge, contrat, conseiller):
    point = known(conseiller, CAPTURED)
    for _ in range(2):
        assert facturation.actualiser(user=conseiller, point=point) == 29

    history = lire(conseiller, point)
    assert (len(history.lignes), history.energie_wh) == (16, 11_325_000)
    assert [each.grille for each in history.lignes] == 3 * ["fournisseur"] + 13 * ["distributeur"]
    assert [each.nature for each in history.lignes[3:5]] == ["ESTI", "REGU"]
    assert PeriodeFacturee.objects.count() == 29
    call = recorded("soap.appel")[-1]
    assert (call.portee, Echange.objects.get(evenement=call).reponse) == ("mesures", "")


def test_an_earlier_occupants_periods_are_neither_stored_nor_shown(replay_sge, contrat, conseiller):
    point = known(conseiller, CAPTURED, titulaire_depuis=dt.date(2021, 11, 1))
    facturation.actualiser(user=conseiller, point=point)
    assert kwh(point) == [666, 775]
    assert len(retenues(point, depuis=dt.date(2021, 11, 7))) == 1


def test_nothing_is_sent_without_an_authorisation_or_a_contract(sandbox, settings, conseiller):
    point = known(conseiller, catalogue.C5_BASE, portees=["donnees_contractuelles", "courbe"])
    with pytest.raises(AutorisationRequired):
        facturation.actualiser(user=conseiller, point=point)
    autoriser(conseiller, point.prm)
    with pytest.raises(NotConfigured, match="SGE_CONTRAT_ID"):
        facturation.actualiser(user=conseiller, point=point)
    assert not sandbox.received("facturation")


def test_the_supplier_of_a_point_claims_no_consent(sandbox, contrat, gestionnaire):
    ours, other = (
        marquer_fourni(point=consulter(prm=prm, user=gestionnaire), user=gestionnaire, fourni=True)
        for prm in (catalogue.C5_TITULAIRE, catalogue.C5_BASE)
    )
    assert facturation.actualiser(user=gestionnaire, point=ours)
    with pytest.raises(Refusal, match=r"mesures\.$"):
        facturation.actualiser(user=gestionnaire, point=other)
    assert [call.field("autorisationClient") for call in sandbox.received("facturation")] == [
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("old", "new"),
    [(b">kWh<", b">kVA<"), (b"<valeur>", b"<valeur>x"), (b"<dateFin>2", b"<dateFin>1")],
)
def test_an_unreadable_reply_leaves_what_is_stored(sandbox, contrat, conseiller, old, new):
    point = known(conseiller, catalogue.C5_NEUF)
    facturation.enregistrer(point=point, lignes=[ligne(1, 2, 100)])
    sandbox.sge.change(point.prm, history_days=100)
    sandbox.fail(faults.rewrite(lambda body: body.replace(old, new)))
    with pytest.raises(UnreadableReply):
        facturation.actualiser(user=conseiller, point=point)
    assert kwh(point) == [100]


def test_a_delivery_replaces_what_it_overlaps_and_keeps_the_rest(point):
    facturation.enregistrer(point=point, lignes=[ligne(1, 2, 1), ligne(2, 3, 2), ligne(3, 4, 3)])
    facturation.enregistrer(point=point, lignes=[ligne(2, 4, 7, nature="C", statut="R")])
    assert kwh(point) == [1, 7]
    assert retenues(point, depuis=None)[1].nature == "REGU"

    facturation.enregistrer(point=point, lignes=[ligne(3, 4, 3), ligne(4, 5, -4)], replacing=False)
    assert kwh(point) == [1, 7, -4]


def test_erasure_takes_each_period_that_touches_its_days(point):
    facturation.enregistrer(point=point, lignes=[ligne(1, 2, 1), ligne(2, 3, 2), ligne(3, 4, 3)])
    assert retention.erase(point.prm, fin=dt.date(2026, 2, 2)) == 2
    assert kwh(point) == [3]
