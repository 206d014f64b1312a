"""lowatt-enedis, a client that shares nothing with ours, uses the sandbox's later services."""

import datetime as dt

import lowatt_enedis
import pytest
import suds.client
from lowatt_enedis import services

from portal.sandbox import clock
from portal.sandbox.server import Sandbox
from portal.sandbox.sge import acces, catalogue, directory, facturation, series
from portal.sandbox.sge.acces_messages import LIST, MODIFY, ORDER, RENEW, STOP


@pytest.fixture
def run(sandbox):
    def run(handler, path, **options):
        [service] = {s for s, _, each in lowatt_enedis.COMMAND_SERVICE.values() if each is handler}
        plugins = [lowatt_enedis._SetChoicePlugin()]
        client = suds.client.Client(lowatt_enedis.wsdl(service), cache=None, plugins=plugins)
        client.set_options(location=sandbox.url + path)
        common = {"login": "a@example.org", "contrat": "1111111", "sens": "SOUTIRAGE"}
        return handler(client, common | options)

    return run


def test_it_finds_a_point_and_reads_its_bills(run):
    address = {"cp": "84160", "insee": "84042", "voie": "1 RUE DE LA MER"}
    found = run(services.search_point, "/RecherchePoint/v2.0", **address, nom="TES", hp=True)
    assert [point._id for point in found.point] == [directory.BY_THE_SEA]

    billed = run(services.point_measures, facturation.PATH, prm=catalogue.C5_RECENT, autorisation=1)
    assert {serie["grille"] for serie in services.measures_resp2py(billed)} == {"turpe", "frn"}


def test_it_orders_renews_changes_lists_and_stops_a_service(run, sandbox):
    soon, later = (str(clock.today() + dt.timedelta(days)) for days in (30, 60))
    who = {"prm": catalogue.C5_BASE, "nom": "Exemple"}
    order = {"type": ["IDX"], "to": soon, **who}

    reply = run(services.point_cmd_acces_donnees, ORDER.path, **order)
    ids = [reply.affaire[0].serviceSouscritMesures.serviceSouscritId]
    with pytest.raises(lowatt_enedis.WSException, match="SGT570"):
        run(services.point_cmd_acces_donnees, ORDER.path, **order)
    renew = services.point_cmd_renouvellement_services_acces_donnees
    run(renew, RENEW.path, service_ids=ids, to=later, **who)
    daily = [services.OptionPublication(ids[0], "daily", False)]
    run(services.point_modify_options_acces_donnees, MODIFY.path, add=daily, **who)

    listed = run(services.point_recherche_services_acces_donnees, LIST.path, **who)
    [service] = listed.serviceSouscrit
    assert (service.etatCode, str(service.dateFin)) == ("ACTIF", later)
    assert service.optionsPublication.optionPublication[0].periodiciteTransmission == "P1D"
    run(services.point_cmd_arret_service_acces_donnees, STOP.path, service_ids=ids, **who)
    assert sandbox.sge.acces.running() == []


def test_services_outlast_a_restart_with_a_state_file(tmp_path):
    first = Sandbox(state=tmp_path / "state.json")
    today = clock.today()
    service = acces.Service("1", catalogue.C5_BASE, "1", "SOUTIRAGE", "CDC", today, today, None)
    service.options = {False: "P1D"}
    first.sge.acces.services.append(service)
    first.sge.acces.save()
    assert Sandbox(state=tmp_path / "state.json").sge.acces.services == [service]


def test_estimates_and_their_regularisation_add_up_to_what_was_used():
    point = catalogue.find(catalogue.C5_NON_COMMUNICANT)
    rows = [r for r in facturation.periodes(point, dt.date(2026, 10, 2)) if r.status != "ANNULEE"]
    days = clock.days(rows[0].start, rows[-1].end)
    used = sum(series.energy(point, day) for day in days) / 1000
    assert rows[-1].nature == "REGU"
    assert sum(row.kwh for row in rows) == pytest.approx(used, abs=2)
