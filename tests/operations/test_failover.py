"""A real replica is promoted under a gas switch in tests/network/test_postgresql.py."""

import pytest

from mesures.models import Affaire
from mesures.services.commandes import ordering
from portal.operations import failover
from portal.sandbox.sge import catalogue
from tests.support.jobs import run_jobs
from tests.support.people import autoriser


@pytest.mark.parametrize(("timeline", "etat", "calls"), [(1, "acceptee", 1), (2, "incertaine", 0)])
def test_a_waiting_bulk_order_is_held_back_on_a_new_timeline_only(
    transactional_db, sandbox, contrat, conseiller, timeline, etat, calls
):
    failover.note_timeline(1)
    autoriser(conseiller, catalogue.C5_BASE)
    ordering.commander(user=conseiller, prms=[catalogue.C5_BASE], types=["INDEX"])

    failover.note_timeline(timeline)
    run_jobs()

    affaire = Affaire.objects.get()
    assert (affaire.etat, len(sandbox.received("commandes"))) == (etat, calls)
    assert ("basculé" in affaire.message) == (calls == 0)
