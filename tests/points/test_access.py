import datetime as dt
import random

import pytest
from django.db import IntegrityError, transaction
from django.utils import timezone

from points import access
from points.models import Point, Portee
from points.services import autorisations
from portal import paris
from portal.audit import journal
from portal.errors import AutorisationRequired, Forbidden
from tests.support.people import autoriser

PRM = "09111642617347"


def days_ago(days):
    return paris.today() - dt.timedelta(days=days)


def log_call(user, autorisation, point=PRM):
    with transaction.atomic():
        return journal.record(
            journal.SOAP_CALL,
            user=user,
            point=point,
            autorisation_id=autorisation.pk,
            portee=Portee.COURBE,
        )


def test_the_first_and_last_days_count(conseiller):
    autorisation = autoriser(conseiller, PRM, signee_le=days_ago(0), expire_le=days_ago(0))
    assert access.require(conseiller, PRM, Portee.COURBE) == autorisation
    assert log_call(conseiller, autorisation).autorisation_id == autorisation.pk


@pytest.mark.parametrize(
    "flaw",
    [
        lambda: {"signee_le": days_ago(9), "expire_le": days_ago(1)},
        lambda: {"signee_le": days_ago(-1)},
        lambda: {"revoquee_le": timezone.now()},
        lambda: {"remplacee_le": timezone.now()},
        lambda: {"portees": [Portee.MESURES]},
    ],
    ids=["expired", "not yet signed", "revoked", "superseded", "other scope"],
)
def test_the_rule_and_the_database_refuse_alike(conseiller, flaw):
    autorisation = autoriser(conseiller, PRM, **flaw())
    with pytest.raises(AutorisationRequired):
        access.require(conseiller, PRM, Portee.COURBE)
    with pytest.raises(IntegrityError, match="appel_sous_autorisation"):
        log_call(conseiller, autorisation)


def test_another_point_is_not_covered(conseiller):
    autorisation = autoriser(conseiller, "30001642617347")
    assert access.find(conseiller, PRM, Portee.COURBE) is None
    with pytest.raises(IntegrityError, match="appel_sous_autorisation"):
        log_call(conseiller, autorisation)


def test_staff_use_any_authorisation_and_partners_their_own(
    conseiller, partenaire, autre_partenaire
):
    autorisation = autoriser(partenaire, PRM)
    assert access.find(conseiller, PRM, Portee.COURBE) == autorisation
    assert access.find(partenaire, PRM, Portee.COURBE) == autorisation
    assert access.find(autre_partenaire, PRM, Portee.COURBE) is None
    with pytest.raises(IntegrityError, match="appel_sous_autorisation"):
        log_call(autre_partenaire, autorisation)


def test_an_auditor_cannot_use_one(conseiller, auditeur):
    autoriser(conseiller, PRM)
    assert access.find(auditeur, PRM, Portee.COURBE) is None
    with pytest.raises(Forbidden):
        access.require(auditeur, PRM, Portee.COURBE)


def test_a_departed_occupant_no_longer_speaks_for_the_point(conseiller):
    autoriser(conseiller, PRM, signee_le=days_ago(100))
    newcomer = autoriser(conseiller, PRM, titulaire_depuis=days_ago(20), portees=[Portee.MESURES])
    assert access.find(conseiller, PRM, Portee.MESURES) == newcomer
    assert access.find(conseiller, PRM, Portee.COURBE) is None


def test_the_refusal_says_why_a_valid_authorisation_is_set_aside(conseiller):
    departed = autoriser(conseiller, PRM, signee_le=days_ago(100))
    autoriser(conseiller, PRM, titulaire_depuis=days_ago(20), portees=[Portee.MESURES])
    with pytest.raises(AutorisationRequired, match=f"n° {departed.pk} .* nouvel occupant"):
        access.require(conseiller, PRM, Portee.COURBE)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_renewal_undoes_a_move_only_for_the_points_it_names(conseiller, corrected):
    other = "30001642617347"
    former = autoriser(conseiller, PRM, signee_le=days_ago(100))
    newcomer = autoriser(
        conseiller, PRM, other, titulaire_depuis=days_ago(20), portees=[Portee.MESURES]
    )
    autorisations.renouveler(
        autorisation=newcomer,
        user=conseiller,
        signee_le=days_ago(0),
        expire_le=days_ago(-30),
        preuve_reference="MANDAT-2",
        **{"titulaire_depuis": days_ago(900)} if corrected else {"points": [other]},
    )
    assert access.find(conseiller, PRM, Portee.COURBE) == (former if corrected else None)


def test_a_fresh_authorisation_works_whatever_was_revoked_before(conseiller, partenaire):
    for moved_in in (5, 900, 0, 40, 3000, 20):
        for user in (conseiller, partenaire):
            fresh = autoriser(
                user, PRM, signee_le=days_ago(30), titulaire_depuis=days_ago(moved_in)
            )
            assert access.require(user, PRM, Portee.COURBE) == fresh
            log_call(user, fresh)
            autorisations.revoquer(autorisation=fresh, user=user)
            assert access.find(user, PRM, Portee.COURBE) is None


def test_a_partner_cannot_cut_off_a_rival(partenaire, autre_partenaire):
    autorisation = autoriser(partenaire, PRM, signee_le=days_ago(100))
    autoriser(autre_partenaire, PRM, titulaire_depuis=days_ago(20))
    assert access.find(partenaire, PRM, Portee.COURBE) == autorisation


def test_each_scope_goes_to_the_latest_signed_that_has_it(conseiller, auditeur):
    prm, last_year = "30001642617347", paris.today() - dt.timedelta(days=300)
    recent = autoriser(conseiller, prm, portees=["mesures"])
    older = autoriser(conseiller, prm, portees=["mesures", "courbe"], signee_le=last_year)
    assert access.find_by_scope(conseiller, prm) == {"mesures": recent, "courbe": older}
    assert access.find_by_scope(auditeur, prm) == {}


def test_every_form_of_the_rule_opens_the_same_points(conseiller, partenaire):
    """Several authorisations a point, which disagree on the move-in date."""
    draw, seen = random.Random(1), timezone.now() - dt.timedelta(days=30)
    points = Point.objects.bulk_create(
        Point(prm=f"{n:014}", consulte_le=seen, protege_consulte_le=seen if n % 10 else None)
        for n in range(100)
    )
    for point in points:
        for _ in range(draw.randrange(4)):
            autoriser(
                draw.choice([conseiller, partenaire]),
                point.prm,
                signee_le=days_ago(draw.choice([5, 10, 40])),
                titulaire_depuis=days_ago(draw.choice([20, 30, 900])),
                revoquee_le=draw.choice([None, None, None, seen]),
            )

    for user in (conseiller, partenaire):
        found = access.find_all(user, [each.prm for each in points], Portee.DONNEES_CONTRACTUELLES)
        opened = {each for each in points if access.opens_contract(found.get(each.prm), each)}
        assert 0 < len(opened) < len(found)
        assert set(Point.objects.filter(access.readable_row_by_row(user))) == opened
        assert set(Point.objects.filter(access.contract_readable(user))) == opened
