"""The same measures, stored from a file and from calls, are equal: clock changes included."""

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from mesures import regles
from mesures.models import Collecte, Releve, Serie, Troncon, Valeur
from mesures.periode import DAY, Periode
from points.models import Point
from portal import paris
from portal.sandbox.sge import catalogue, flux, queries
from tests.mesures.collecting import ago, collect, consulted
from tests.support import published

RECENT = list(Periode(ago(400), ago(10)))
CHANGES = [day for day in RECENT if Periode.of_day(day).minutes != 1440]
METERS = [
    *(catalogue.C5_HC, catalogue.C5_TRI, catalogue.C5_QUALITE, catalogue.C5_PAS_VARIABLE),
    *(catalogue.C4, catalogue.C4_PAS_VARIABLE, catalogue.C2, catalogue.P4),
]
FLUXES = {"COURBE": "R63", "INDEX": "R64", "ENERGIE": "R65", "PMAX": "R66"}


def stored():
    """Every column of every row, but for the ids."""

    def rows(model, *related):
        own = [field.name for field in model._meta.concrete_fields if not field.is_relation]
        return sorted(map(str, model.objects.values_list(*own, *related)))

    serie = [f"serie__{name}" for name in ("type", "grandeur", "sens", "corrigees", "pas", "unite")]
    dial = ["grille", "calendrier", "classe", "code", "libelle_classe", *serie]
    return (
        rows(Troncon, *serie) + rows(Valeur, *serie) + rows(Releve, *(f"cadran__{n}" for n in dial))
    )


def undone(action):
    action()
    rows = stored()
    for model in (Serie, Collecte):
        model.objects.all().delete()
    return rows


@settings(max_examples=20, suppress_health_check=list(HealthCheck))
@given(
    prm=st.sampled_from(METERS),
    type=st.sampled_from(["COURBE", *FLUXES]),
    day=st.sampled_from(CHANGES) | st.sampled_from(RECENT),
    before=st.integers(0, 2),
    after=st.integers(1, 3),
    as_csv=st.booleans(),
)
@example(prm=catalogue.C5_HC, type="COURBE", day=CHANGES[0], before=0, after=1, as_csv=True)
@example(prm=catalogue.C5_HC, type="COURBE", day=CHANGES[1], before=1, after=2, as_csv=False)
@example(prm=catalogue.C4, type="COURBE", day=CHANGES[0], before=1, after=1, as_csv=False)
@example(prm=catalogue.C4, type="COURBE", day=CHANGES[1], before=0, after=2, as_csv=True)
def test_a_file_stores_what_calls_store(sandbox, conseiller, prm, type, day, before, after, as_csv):
    meter, periode = catalogue.find(prm), Periode(day - before * DAY, day + after * DAY)
    type = "INDEX" if type == "PMAX" and not meter.small else type
    sens = "INJECTION" if meter.producer else "SOUTIRAGE"
    key = regles.serie_key(type, "" if type == "ENERGIE" else "TOUT", sens)
    point = Point.objects.filter(prm=prm).first() or consulted(conseiller, prm)
    # A collection of indexes also fetches the reading that closes its period.
    fin = periode.fin + DAY * (type == "INDEX")
    query = queries.Query(
        3, prm, type, key.grandeur, periode.debut, fin, key.pas, False, meter.producer, ""
    )
    try:
        entry = flux.entry(query, meter, paris.today())
    except flux.Refused:
        entry = {"idPrm": prm}
    content = published.document(entry, flux=FLUXES[type], mode="P")
    if as_csv and "grandeur" in entry:
        content = published.as_csv(entry).encode()

    by_file = undone(lambda: published.upload(conseiller, content))
    assert by_file == undone(lambda: collect(conseiller, point, periode, key))
    assert bool(by_file) == (len(entry) > 1)


def test_a_file_older_than_a_call_only_fills_its_holes(sandbox, conseiller):
    prm = catalogue.C5_BASE
    collect(conseiller, consulted(conseiller, prm), Periode.of_day(ago(5)))
    called = published.curve(prm)
    content = published.document(published.entry(prm, published.samples([1] * 100, ago(5))))
    published.upload(conseiller, content, published.named(1, f"{ago(1):%Y%m%d}050000"))
    assert published.curve(prm) == called + [1] * (100 - len(called))
    published.upload(conseiller, content + b" ")
    assert published.curve(prm) == [1] * 100
