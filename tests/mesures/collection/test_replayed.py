"""The API from end to end, against replies written here and served by the replay server."""

import datetime as dt

import pytest

from mesures.periode import DAY, Periode
from portal import paris
from tests.mesures.collecting import ago, every_page, last
from tests.mesures.replies import envelope, grandeur, sample
from tests.mesures.sge.test_captures import C4, C5
from tests.support.jobs import run_jobs
from tests.support.people import api_client, autoriser

MINUTE = dt.timedelta(minutes=1)


class Desk:
    """A partner's program. `serve` decides each reply from the request's fields."""

    def __init__(self, server, user):
        self.server, self.api = server, api_client(user)
        for prm in (C5, C4):
            assert self.api.post("/api/v1/points/", {"prm": prm}).status_code == 201

    def serve(self, reply):
        self.server.measures = lambda _, request: reply(lambda name: request.findtext(f".//{name}"))

    def collect(self, prm, periode, **fields):
        asked = {"type": "COURBE", "debut": periode.debut, "fin": periode.fin} | fields
        return self.finish(f"{prm}/collectes/", asked), self.read(prm, **asked)

    def finish(self, route, body=None):
        started = self.api.post(f"/api/v1/points/{route}", body)
        assert started.status_code == 202, started.content
        run_jobs(skip_waits=True)
        return self.api.get(started["Location"]).json()

    def read(self, prm, **query):
        return every_page(self.api, f"/api/v1/points/{prm}/mesures/", query)


@pytest.fixture
def desk(replay_sge, partenaire):
    desk = Desk(replay_sge, partenaire)
    autoriser(partenaire, C5, C4, portees=["courbe", "mesures"], titulaire_depuis=ago(400))
    return desk


def intervals(periode, finer_from=None):
    """Half-hours, then quarters from an instant on. Every seventh is nil."""
    debut, rows = periode.start, []
    while debut < periode.end:
        fin = debut + (15 if finer_from and debut >= finer_from else 30) * MINUTE
        rows.append((debut, fin, 100 + len(rows) if len(rows) % 7 else None))
        debut = fin
    return rows


def curve(rows, prm=C5, offset=None, order=None, metier="CONS"):
    stamped = []
    for debut, fin, valeur in rows:
        local = (fin if prm == C5 else debut).astimezone(paris.PARIS)
        stamp = f"{local:%Y-%m-%d %H:%M:%S}"
        if offset:
            repeated = (local.month, local.hour) == (10, 2)
            stamp = local.isoformat(timespec="milliseconds")
            stamp = stamp[:-6] + offset if repeated else stamp
        nil = None if offset else "null"
        stamped.append((stamp, nil if valeur is None else valeur, (fin - debut) // MINUTE))
    if order == "sorted":
        stamped.sort(key=lambda row: row[0][:19])
    unknown = "<n>B</n><futur><v>9</v></futur>"
    content = grandeur(*(sample(*row, extra=unknown) for row in stamped), metier=metier)
    if offset:
        content = content.replace("points>", "mesure>")
    return 200, envelope(f"<futur/>{content}", prm)


def as_rows(results):
    instant = dt.datetime.fromisoformat
    return [(instant(each["debut"]), instant(each["fin"]), each["valeur"]) for each in results]


def asked_for(field):
    return Periode(*(dt.date.fromisoformat(field(name)) for name in ("dateDebut", "dateFin")))


@pytest.mark.parametrize(
    ("version", "offset", "order"),
    [(3, None, None), (3, None, "sorted"), (2, "+01:00", None), (2, "+02:00", "sorted")],
)
def test_clock_changes_with_nils_and_a_step_change(desk, settings, version, offset, order):
    settings.SGE_MESURES_VERSION = version
    changes = [day for day in last(380, 2) if Periode.of_day(day).minutes != 1440][-2:]
    for prm in (C5, C4):
        for day in changes:
            periode = Periode(day - DAY, day + 2 * DAY)
            rows = intervals(periode, finer_from=paris.midnight(day) + 600 * MINUTE)
            reply = curve(rows, prm, offset, order)
            desk.serve(lambda _, reply=reply: reply)
            report, results = desk.collect(prm, periode)
            assert (report["etat"], as_rows(results)) == ("terminee", rows)


def test_a_later_reply_replaces_values_and_a_stranger_s_does_not(desk):
    first = intervals(last(1))
    revised = [(debut, fin, valeur and valeur + 1) for debut, fin, valeur in first]
    for rows, prm, etat in [
        (first, C5, "terminee"),
        (revised, C5, "terminee"),
        (first, C4, "echouee"),
    ]:
        desk.serve(lambda _, rows=rows, prm=prm: curve(rows, prm))
        report, results = desk.collect(C5, last(1))
        assert report["etat"] == etat
    assert as_rows(results) == revised


@pytest.mark.parametrize(
    ("code", "etat", "weeks"),
    [
        ("SGT4G3", "terminee", [21, 7]),
        ("SGT400", "terminee", [21, 14, 7]),
        ("SGT9Z9", "terminee", [21, 14, 7]),
        ("SGT4N5", "partielle", [7]),
    ],
)
def test_a_fault_in_mid_history_costs_only_what_it_must(desk, replay_module, code, etat, weeks):
    def reply(field):
        if asked_for(field) == last(14, 7):
            return replay_module.fault(code, "Refus")
        return curve(intervals(asked_for(field)))

    desk.serve(reply)
    report, results = desk.collect(C5, last(21))
    assert report["etat"] == etat
    expected = [row for n in weeks for row in intervals(last(n, n - 7))]
    assert [row[:2] for row in as_rows(results)] == [row[:2] for row in expected]


def test_a_consumer_s_surplus_joins_its_history_once_it_is_known(desk, partenaire):
    autoriser(partenaire, C5, signee_le=ago(0), titulaire_depuis=ago(2))
    desk.api.post(f"/api/v1/points/{C5}/actualiser/")

    def reply(field):
        if field("mesuresTypeCode") != "COURBE":
            return 200, envelope("")
        metier = "PROD" if field("sens") == "INJECTION" else "CONS"
        return curve(intervals(asked_for(field)), metier=metier)

    desk.serve(reply)
    _, injected = desk.collect(C5, last(1), sens="INJECTION")
    assert (as_rows(injected), desk.read(C5, type="COURBE")) == (intervals(last(1)), [])
    assert desk.finish(f"{C5}/historique/")["etat"] == "terminee"
    for sens in ("SOUTIRAGE", "INJECTION"):
        assert as_rows(desk.read(C5, type="COURBE", sens=sens))[0][0] == last(2).start


def test_energy_is_never_stored_as_peaks(desk):
    """Asked for every phase, the replay server answers with its capture of daily energy."""
    report, results = desk.collect(C5, last(400), type="PMAX", grandeur="TOUT")
    assert (report["code"], results) == ("reponse_refusee", [])


def test_history_brings_every_capture(desk):
    assert desk.finish(f"{C5}/historique/")["etat"] == "terminee"
    for type, count in {"COURBE": 288, "ENERGIE": 30, "PMAX": 30}.items():
        assert len(desk.read(C5, type=type)) == count
