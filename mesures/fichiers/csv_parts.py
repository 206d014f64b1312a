"""Puts the rows of a table into the shape of Enedis's JSON, so that one reader checks both."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

import msgspec

from mesures.fichiers import cells, shapes
from mesures.fichiers.errors import UnreadableFile
from mesures.fichiers.json_parts import PART_BYTES, PART_ENTRIES, Part
from mesures.fichiers.publication import Publication
from mesures.fichiers.table import Row
from portal.ui.french import fold

# Rows wait until this many, so that a table sorted by date still gives each point whole days.
ROWS_HELD = 50_000
MAX_ROWS_OF_A_POINT = 1_000_000
_GRANDEUR = ("metier", "grandeur", "unite")
_CONTEXTE = ("etape", "contexte", "type_releve", "motif")
_CALENDRIER = ("calendrier", "libelle_calendrier", "grille", "libelle_grille")
_CLASSE = ("classe", "libelle_classe", "cadran")
_NATURES = {"reel": "R", "estime": "E", "regularise": "C", "inconnu": "I"}


def parts(rows: Iterator[Row], publication: Publication, prm_hint: str = "") -> Iterator[Part]:
    first = next(rows, None)
    if first is None:
        raise UnreadableFile("Le tableau n’a aucune ligne sous son en-tête.", code="fichier_vide")
    publication.flux = flux = _flux(first)
    entries: list[bytes] = []
    size = 0
    for prm, its_rows in _by_point(chain([first], rows)):
        entries.append(msgspec.json.encode(_mesure(prm, its_rows, flux, prm_hint)))
        if (size := size + len(entries[-1])) >= PART_BYTES or len(entries) >= PART_ENTRIES:
            yield Part(b"[%b]" % b",".join(entries), len(entries))
            entries, size = [], 0
    if entries:
        yield Part(b"[%b]" % b",".join(entries), len(entries))


def _flux(row: Row) -> str:
    if "debut" in row:
        return "R67"
    if {"cadran", "calendrier", "classe", "contexte"} & row.keys():
        return "R64"
    grandeur, unite = row.get("grandeur", "").upper(), row.get("unite", "").lower()
    if "PMA" in grandeur or unite.endswith("va"):
        return "R66"
    return "R65" if unite.endswith("h") else "R63"


def _by_point(rows: Iterable[Row]) -> Iterator[tuple[str, list[Row]]]:
    held: dict[str, list[Row]] = defaultdict(list)
    count, last = 0, ""
    for row in rows:
        prm = row.get("prm", "")
        if (count >= ROWS_HELD and prm != last) or count >= MAX_ROWS_OF_A_POINT:
            yield from held.items()
            held, count = defaultdict(list), 0
        held[prm].append(row)
        count, last = count + 1, prm
    yield from held.items()


def _by(rows: list[Row], fields: tuple[str, ...]) -> Iterable[tuple[tuple[str, ...], list[Row]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(field, "") for field in fields)].append(row)
    return groups.items()


def _mesure(given: str, rows: list[Row], flux: str, prm_hint: str) -> shapes.Mesure:
    mesure = shapes.Mesure(id_prm=given)
    try:
        mesure.id_prm = cells.prm(given, prm_hint)
        if any("surplus" in row for row in rows):
            raise cells.BadCell("Une ligne a plus de cellules que l’en-tête n’a de colonnes.")
        _respell(rows, flux)
    except cells.BadCell as error:
        mesure.refus = str(error)
        return mesure
    if flux in ("R64", "R67"):
        mesure.contexte = [
            shapes.Contexte(etape, contexte, releve, motif, motif, _grandeurs_with_dials(its))
            for (etape, contexte, releve, motif), its in _by(rows, _CONTEXTE)
        ]
    else:
        mesure.pas = rows[0].get("p") if flux != "R63" else None
        mesure.grandeur = [
            shapes.Grandeur(metier, grandeur, unite, points=_samples(its), etape_metier=etape)
            for (metier, grandeur, unite, etape), its in _by(rows, (*_GRANDEUR, "etape"))
        ]
    return mesure


def _respell(rows: list[Row], flux: str) -> None:
    fields = ("debut", "fin") if flux == "R67" else ("d",)
    column = [row.get(field, "") for row in rows for field in fields]
    asked = {row.get(field, "") for row in rows for field in ("debut_demande", "fin_demande")}
    stamps = iter(cells.stamps(column, flux, asked))
    for row in rows:
        row.update(zip(fields, stamps, strict=False))
        for flag in row.keys() & {"iv", "ec"}:
            row[flag] = row[flag].replace(",", ".").removesuffix(".00").removesuffix(".0")
        if row.get("creation"):
            [row["creation"]] = cells.stamps([row["creation"]], flux, column)
    for (unite,), its in _by(rows, ("unite",)):
        whole = not unite.lower().startswith("k")
        values = cells.numbers([row.get("v", "") for row in its], whole=whole)
        for row, value in zip(its, values, strict=True):
            row["v"] = value


def _samples(rows: list[Row]) -> list[shapes.Sample]:
    stamps = [row["d"] for row in rows]
    # Newest first. Equal neighbours come from a sort, which keeps October's summer hour first.
    if stamps[0] > stamps[-1]:
        is_sorted = all(later <= earlier for earlier, later in pairwise(stamps))
        rows = sorted(rows, key=lambda row: row["d"]) if is_sorted else rows[::-1]
    fields = shapes.Sample.__struct_fields__
    return [shapes.Sample(*[row.get(field) or None for field in fields]) for row in rows]


def _grandeurs_with_dials(rows: list[Row]) -> list[shapes.Grandeur]:
    return [_with_dials(*each) for each in _by(rows, _GRANDEUR)]


def _with_dials(codes: tuple[str, ...], rows: list[Row]) -> shapes.Grandeur:
    metier, grandeur, unite = codes
    totals = [row for row in rows if _is_total(row)]
    calendriers = [
        shapes.Calendrier(name, name, libelle, grille, libelle_grille, _classes(its))
        for (name, libelle, grille, libelle_grille), its in _by(
            [row for row in rows if not _is_total(row)], _CALENDRIER
        )
    ]
    return shapes.Grandeur(
        metier, grandeur, unite, calendrier=calendriers, cadran_totalisateur=_classes(totals)
    )


def _is_total(row: Row) -> bool:
    names = {row.get(field, "").lower() for field in ("calendrier", "classe", "libelle_classe")}
    return "d" in row and (names <= {"", "null"} or row.get("cadran", "").upper().endswith("_T"))


def _classes(rows: list[Row]) -> list[shapes.Classe]:
    return [
        shapes.Classe(classe, libelle, cadran, quantite=list(map(_quantite, its)))
        if "debut" in its[0]
        else shapes.Classe(classe, libelle, cadran, valeur=_samples(its))
        for (classe, libelle, cadran), its in _by(rows, _CLASSE)
    ]


def _quantite(row: Row) -> shapes.Quantite:
    nature = row.get("n") or row.get("libelle_nature", "")
    statut = row.get("statut") or row.get("libelle_statut", "")
    return shapes.Quantite(
        row["debut"],
        row["fin"],
        row["v"],
        _NATURES.get(fold(nature), nature),
        statut[:1],
        row.get("creation"),
    )
