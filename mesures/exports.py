"""A series as a spreadsheet, by sample, hour, day or month. Rows are made as they are sent."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.db.models import Sum
from django.http import HttpResponseBase
from django.utils.text import slugify

from mesures import qualite
from mesures.access import Reading
from mesures.analyse import index
from mesures.analyse.agregats import Agregat, Maille
from mesures.ledger import rows as ledger_rows
from mesures.ledger.entries import Source
from mesures.periode import MINUTE, Periode
from mesures.selectors import cadrans, multisite, sources
from mesures.selectors.historique import Historique
from mesures.series import TypeMesure
from portal import paris
from portal.errors import PortalError
from portal.ui import spreadsheets
from portal.ui.spreadsheets import Format, Sheet

# A sixth of a watt-hour has no exact decimals. With six, ten years add up within half a Wh.
DECIMALS = 6


class Column(NamedTuple):
    """`name` heads it for programs and `label` for people. It is left out where that is empty."""

    name: str
    label: str


Table = tuple[list[Column], Iterator[Sequence[Any]]]

# Excel's dates have no offset, so one more column tells the two October hours apart.
INTERVAL = [Column("debut", "Début"), Column("fin", "Fin (exclue)"), Column("", "Fuseau du début")]
COVERAGE = [Column("couverture", "Part mesurée"), Column("complet", "Complet")]
DIAL = [Column("grille", "Grille"), Column("calendrier", "Calendrier"), Column("cadran", "Cadran")]
LEDGER = [
    *(Column("prm", "PRM"), *INTERVAL[:2], Column("energie_wh", "Énergie (Wh)")),
    *(Column("pleines_wh", "Heures pleines (Wh)"), Column("creuses_wh", "Heures creuses (Wh)")),
    Column("sans_classe_wh", "Sans classe horaire (Wh)"),
    *(*COVERAGE, Column("jours_estimes", "Jours estimés")),
    *(Column("source", "Source"), Column("source_classes", "Source des classes")),
]
SITE_HEADERS = [
    *("PRM", "Adresse", "Du", "Au (inclus)", "Énergie mesurée (Wh)", "Part mesurée", "Complet"),
    *("Consommation annuelle (Wh)", "Méthode", "Pointe (W)", "Puissance maximale (VA)"),
    *("Puissance souscrite", "Unité", "Heures pleines (Wh)", "Heures creuses (Wh)"),
]
SUM_HEADERS = [
    *(each.label for each in INTERVAL),
    *("Énergie (Wh)", "Puissance moyenne (W)"),
    *(each.label for each in COVERAGE),
]


def exporter(
    *, reading: Reading, maille: Maille, format: str, debut: dt.date | None, fin: dt.date | None
) -> HttpResponseBase:
    maille = sources.check_maille(reading.key, maille)
    periode = sources.periode_of(reading, debut, fin)
    if format == Format.XLSX and maille == Maille.ECHANTILLON:
        _check_fits_excel(reading, periode)
    columns, rows = _table(reading, maille, periode)
    headers = [each.name if format == Format.CSV_STANDARD else each.label for each in columns]
    kept = [position for position, header in enumerate(headers) if header]
    prm = reading.point.prm
    sheet = Sheet(
        str(TypeMesure(reading.key.type).label),
        ["prm" if format == Format.CSV_STANDARD else "PRM", *filter(None, headers)],
        ([prm, *(row[position] for position in kept)] for row in rows),
    )
    name = f"{prm}_{slugify(str(reading.key))}_{maille}"
    if periode:
        name += f"_{periode.debut}_{periode.dernier_jour}"
    response = spreadsheets.download(name, format, sheet)
    reading.record(
        "mesures.exportees",
        debut=str(periode.debut),
        fin=str(periode.fin),
        maille=maille.value,
        format=format,
    )
    return response


def exporter_registre(
    *,
    historique: Historique,
    maille: Maille,
    format: str,
    debut: dt.date | None,
    fin: dt.date | None,
) -> HttpResponseBase:
    """The ledger by day or by month, with the source of each row."""
    if maille not in ledger_rows.MAILLES:
        raise PortalError(
            "La consommation s’exporte par jour ou par mois.", code="maille_impossible"
        )
    periode, prm = historique.whole(debut, fin), historique.dossier.point.prm
    standard = format == Format.CSV_STANDARD

    def source(code: str | None) -> str | None:
        return code if standard or not code else str(Source(code).label)

    rows = (
        [
            *(prm, row.total.debut, row.total.fin),
            *map(rounded, (row.total.energie, row.pleines, row.creuses, row.sans_classe)),
            *(row.total.part_mesuree, row.total.complet, row.total.jours_estimes),
            *(source(row.source), source(row.source_classes)),
        ]
        for row in ledger_rows.rows(historique.ledger, maille, periode)
    )
    sheet = Sheet("Consommation", [each.name if standard else each.label for each in LEDGER], rows)
    days = f"_{periode.debut}_{periode.dernier_jour}" if periode else ""
    response = spreadsheets.download(f"{prm}_consommation_{maille}{days}", format, sheet)
    historique.dossier.record(
        "mesures.exportees",
        debut=str(periode.debut),
        fin=str(periode.fin),
        maille=maille.value,
        format=format,
    )
    return response


def exporter_sites(*, bilan: multisite.Bilan) -> HttpResponseBase:
    """A workbook: the sites, then their summed curve by month and by day."""
    client, periode = bilan.client, bilan.periode
    drawn = periode & (multisite.etendue_courbes(client) or periode)
    sheets = [Sheet("Sites", SITE_HEADERS, _sites(bilan))]
    for maille in (Maille.MOIS, Maille.JOUR, Maille.HEURE):
        if maille != Maille.HEURE or len(periode) <= multisite.DETAIL_DAYS:
            rows = (
                [
                    *(each.debut, each.fin, _zone(each.debut)),
                    *(rounded(each.energie), rounded(each.moyenne)),
                    *(each.part_mesuree, each.complet),
                ]
                for each in multisite.courbe_sommee(client, maille, drawn)
            )
            sheets.append(Sheet(f"Courbe sommée {maille.label.lower()}", SUM_HEADERS, rows))
    name = f"multisite_{client.autorisation.pk}_{periode.debut}_{periode.dernier_jour}"
    response = spreadsheets.download(name, Format.XLSX, *sheets)
    bilan.record("mesures.exportees")
    return response


def _sites(bilan: multisite.Bilan) -> Iterator[Sequence[Any]]:
    def measured(energie: Agregat) -> list[Any]:
        days = (bilan.periode.debut, bilan.periode.dernier_jour)
        return [*days, rounded(energie.energie), energie.part_mesuree, energie.complet]

    for site in bilan.sites:
        annuelle, split = site.annuelle, site.repartition
        yield [
            *(site.point.prm, site.adresse, *measured(site.energie)),
            *((annuelle.energie_wh, annuelle.explication) if annuelle else (None, None)),
            *(site.pointe_w, site.pmax_va, site.souscrite, site.souscrite_unite),
            *((split.pleines_wh, split.creuses_wh) if split else (None, None)),
        ]
    yield [
        "Total",
        None,
        *measured(bilan.energie),
        bilan.annuelle_wh,
        *[None] * 5,
        bilan.pleines_wh,
        bilan.creuses_wh,
    ]


def rounded(value: float | None) -> float | None:
    if value is None:
        return None
    return int(value) if value == int(value) else round(value, DECIMALS)


def _check_fits_excel(reading: Reading, periode: Periode) -> None:
    rows = reading.troncons(periode).aggregate(rows=Sum("valeurs__len"))["rows"] or 0
    if rows > spreadsheets.XLSX_MAX_ROWS:
        raise PortalError(
            "Trop de lignes pour un classeur Excel : raccourcissez la période, exportez par heure "
            "ou choisissez le format CSV.",
            code="export_trop_grand",
        )


def _table(reading: Reading, maille: Maille, periode: Periode) -> Table:
    if reading.key.type == TypeMesure.INDEX:
        if maille == Maille.ECHANTILLON:
            return _readings(reading, periode)
        return _dials(reading, maille, periode)
    if maille != Maille.ECHANTILLON:
        return _aggregates(reading, maille, periode)
    return (_samples if reading.key.type == TypeMesure.COURBE else _peaks)(reading, periode)


def _measure(name: str, label: str, unite: str) -> Column:
    return Column(f"{name}_{unite.lower()}", f"{label} ({unite})") if unite else Column("", "")


def _zone(instant: dt.datetime) -> str:
    return "UTC+2" if instant.astimezone(paris.PARIS).dst() else "UTC+1"


def _samples(reading: Reading, periode: Periode) -> Table:
    def rows() -> Iterator[Sequence[Any]]:
        def hole(debut: dt.datetime, fin: dt.datetime) -> list[Any]:
            blank = [None, None, "Non transmise", *qualite.Qualite()]
            return [debut, fin, _zone(debut), (fin - debut) // MINUTE, *blank]

        reached = periode.start
        for troncon in reading.troncons(periode).iterator(sources.BATCH):
            pas = troncon.pas_minutes
            for debut, fin, valeur, codes in troncon.run.samples():
                if reached < debut:
                    yield hole(reached, debut)
                energie = None if valeur is None else rounded(valeur * pas / 60)
                yield [debut, fin, _zone(debut), pas, valeur, energie, codes.libelle, *codes]
                reached = fin
        if reached < periode.end:
            yield hole(reached, periode.end)

    columns = [
        *INTERVAL,
        Column("duree_minutes", "Durée (min)"),
        _measure("valeur", "Valeur moyenne", sources.unite(reading)),
        _measure("energie", "Énergie", sources.unite_energie(reading)),
        Column("", "Qualité"),
        *(Column(code, "") for code in qualite.Qualite._fields),
    ]
    return columns, rows()


def _aggregates(reading: Reading, maille: Maille, periode: Periode) -> Table:
    unite, kind = sources.unite(reading), reading.key.type
    of_curve = unite if kind == TypeMesure.COURBE else ""
    columns = [
        *INTERVAL[:2],
        INTERVAL[2] if maille == Maille.HEURE else Column("", ""),
        _measure("energie", "Énergie", sources.unite_energie(reading)),
        _measure("moyenne", "Moyenne", of_curve),
        _measure("minimum", "Minimum", of_curve),
        _measure("maximum", "Maximum", "" if kind == TypeMesure.ENERGIE else unite),
        *COVERAGE,
    ]
    rows = (
        [
            *(each.debut, each.fin, _zone(each.debut)),
            *(rounded(each.energie), rounded(each.moyenne), each.minimum, each.maximum),
            *(each.part_mesuree, each.complet),
        ]
        for each in sources.agreger(reading, maille, periode)
    )
    return columns, rows


def _peaks(reading: Reading, periode: Periode) -> Table:
    columns = [
        Column("debut", "Mois" if reading.key.mensuelle else "Jour"),
        _measure("maximum", "Maximum", sources.unite(reading)),
        Column("instant", "Atteint le"),
    ]
    return columns, reading.valeurs(periode).values_list("jour", "valeur", "instant").iterator()


def _readings(reading: Reading, periode: Periode) -> Table:
    def rows() -> Iterator[Sequence[Any]]:
        for cadran, readings, steps in cadrans.with_rises(reading, periode):
            dial = [cadran.grille, cadran.libelle_calendrier or cadran.calendrier, str(cadran)]
            rises = {step.fin: step.valeur for step in steps}
            for instant, valeur, iv in readings:
                anomalies = ", ".join(qualite.anomalies_index(iv))
                yield [*dial, instant, valeur, rises.pop(instant, None), anomalies, iv]

    columns = [
        *DIAL,
        Column("instant", "Relevé le"),
        _measure("index", "Index", sources.unite(reading)),
        _measure("energie", "Depuis le relevé précédent", sources.unite_energie(reading)),
        Column("", "Anomalies"),
        Column("iv", ""),
    ]
    return columns, rows()


def _dials(reading: Reading, maille: Maille, periode: Periode) -> Table:
    rows = (
        [
            *(cadran.grille, cadran.libelle_calendrier or cadran.calendrier, str(cadran)),
            *(each.debut, each.fin, rounded(each.energie), each.part_mesuree, each.complet),
        ]
        for cadran, _, steps in cadrans.with_rises(reading, periode)
        for each in index.by_bucket(steps, maille)
    )
    energie = _measure("energie", "Énergie", sources.unite(reading))
    return [*DIAL, *INTERVAL[:2], energie, *COVERAGE], rows
