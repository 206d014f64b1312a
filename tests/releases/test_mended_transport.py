"""Whether a request left is decided by what was written, at every stage and for both operators.

The first release guessed it from the error's text. These tests run on it, and some stages fail.
"""

import pytest
from django.test import override_settings

from points import services
from portal.jobs import runner
from portal.sandbox.omega.catalogue import GAZPAR
from portal.sandbox.sge.catalogue import C2
from portal.soap.errors import OperatorError
from tests.support.released_api import Caller
from tests.support.stages import NOT_SENT, SENT, failing_server

pytestmark = [
    pytest.mark.parametrize("stage", [*NOT_SENT, *SENT]),
    pytest.mark.filterwarnings("ignore:points.services.consulter:DeprecationWarning"),
]


def test_a_call_to_enedis(stage, stage_certificates, conseiller):
    with (
        failing_server(stage, stage_certificates) as server,
        override_settings(**server.settings("SGE")),
        pytest.raises(OperatorError) as raised,
    ):
        services.consulter(prm=C2, user=conseiller)
    assert raised.value.sent == bool(server.requests) == (stage in SENT)


def test_a_creation_at_grdf(stage, stage_certificates, sandbox, gestionnaire):
    staff = Caller(gestionnaire)
    demande = staff.act(staff.checked(GAZPAR), "envoyer")
    with (
        failing_server(stage, stage_certificates) as server,
        override_settings(**server.settings("OMEGA")),
    ):
        assert runner.run_next("interactive")

    etat = staff.get(f"demandes/{demande['id']}/")["etat"]
    assert bool(server.requests) == (stage in SENT)
    assert etat in (["issue_inconnue"] if stage in SENT else ["attente_envoi", "recevable"])
