"""Whether a request left is decided by what was written, at every stage and for both operators."""

import pytest
from django.test import override_settings
from lxml import etree

from demandes.etats import Etat
from demandes.services import preparation
from portal.jobs import tasks
from portal.soap import errors, sge, transport
from tests.portal.soap.test_transport import PRM, envelope
from tests.support.demandes import verifiee
from tests.support.stages import NOT_SENT, SENT, failing_server

STAGES = pytest.mark.parametrize("stage", [*NOT_SENT, *SENT])


@STAGES
def test_a_call_to_enedis(stage, stage_certificates, conseiller):
    request = transport.Request("essai", "urn:essai", etree.fromstring(envelope("<demande/>")))
    with (
        failing_server(stage, stage_certificates) as server,
        override_settings(**server.settings("SGE")),
        pytest.raises(errors.OperatorError) as raised,
    ):
        sge.call("/service", request, trace=transport.Trace(conseiller, PRM), read=str)
    assert raised.value.sent == bool(server.requests) == (stage in SENT)


@STAGES
def test_a_creation_at_grdf(stage, stage_certificates, sandbox, gestionnaire):
    demande = preparation.envoyer(demande=verifiee(gestionnaire), user=gestionnaire)
    with (
        failing_server(stage, stage_certificates) as server,
        override_settings(**server.settings("OMEGA")),
    ):
        tasks.work("interactive")
    demande.refresh_from_db()
    assert bool(server.requests) == (stage in SENT)
    expected = [Etat.ISSUE_INCONNUE] if stage in SENT else [Etat.ATTENTE_ENVOI, Etat.RECEVABLE]
    assert demande.etat in expected
    assert demande.etapes.last().action == ("perdre" if stage in SENT else "echouer")
