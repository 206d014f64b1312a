"""Loads one tranche: consent, checks, values, report and journal, in the caller's transaction."""

import datetime as dt
import logging
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import zstandard
from django.conf import settings
from django.db import connection
from django.db.models import F

from mesures import regles
from mesures.facturation import LigneFacturee
from mesures.fichiers import blocks, cells, clipping, shapes
from mesures.fichiers.blocks import Content
from mesures.fichiers.dating import ANY_TIME, UnknownSegment
from mesures.fichiers.publication import FACTURATION, RECURRING_MODES, type_of
from mesures.fichiers.text import printable
from mesures.models import Ecart, Fichier, MotifEcart, Tranche
from mesures.periode import DAY, Periode
from mesures.series import TypeMesure
from mesures.services import bulk_store, facturation, precedence
from mesures.services.commandes import matching
from mesures.sge.query import RefusedReply
from points import access
from points.fiche.profil import Profil
from points.models import Point, Portee
from portal import paris
from portal.accounts.models import User
from portal.audit import journal

logger = logging.getLogger(__name__)

# Past this, a recurring publication is journalled a tranche at a time: an entry a point and a
# night would take more room than the measures, and the journal is never purged.
JOURNALLED_BY_POINT = 1000

# The lock makes an erasure wait, or be seen by the check of consent that follows.
_POINTS = """
    SELECT prm, point.id, segment_code, alimentation.domaine_tension_code
    FROM points_point point
    LEFT JOIN points_alimentation alimentation ON alimentation.point_id = point.id
    WHERE prm = ANY (%s::varchar[]) ORDER BY point.id FOR KEY SHARE OF point
"""
_entries = msgspec.json.Decoder(list[msgspec.Raw]).decode
_mesure = msgspec.json.Decoder(shapes.Mesure).decode
_named = msgspec.json.Decoder(shapes.Named).decode


class Known(NamedTuple):
    id: int
    small: bool | None


@dataclass(slots=True)
class PointEntry:
    """One entry of `mesures`, and what became of it."""

    raw: msgspec.Raw
    prm: str = ""
    mesure: shapes.Mesure = field(default_factory=shapes.Mesure)
    content: Content | None = None
    point: int = 0
    autorisation: int = 0
    stored: int = 0
    left_out: int = 0
    motif: MotifEcart | None = None
    message: str = ""

    def refuse(self, motif: MotifEcart, message: str = "") -> None:
        self.motif, self.message = motif, message
        self.content, self.left_out = None, blocks.size(self.mesure)


def load(*, user: User, fichier: Fichier, tranche: Tranche) -> None:
    type = type_of(tranche.flux)
    portee = Portee.COURBE if type == TypeMesure.COURBE else Portee.MESURES
    entries = [_entry(raw) for raw in _entries(zstandard.decompress(tranche.contenu))]
    prms = {entry.prm for entry in entries if not entry.motif}
    points = _lock_points(prms)
    covering = access.covering(user, list(prms), portee)
    if unknown := covering.keys() - points.keys():
        Point.objects.bulk_create(
            [Point(prm=prm) for prm in sorted(unknown)], ignore_conflicts=True
        )
        points |= _lock_points(unknown)
    tomorrow = paris.today() + DAY
    for entry in entries:
        if entry.motif:
            continue
        if entry.prm not in covering:
            entry.refuse(MotifEcart.SANS_AUTORISATION)
            continue
        entry.point, small = points[entry.prm]
        entry.autorisation, depuis = covering[entry.prm]
        _check(entry, tranche.flux, small, Periode(max(depuis, ANY_TIME.debut), tomorrow))

    assert tranche.publie_le is not None
    if type == FACTURATION:
        _store_billed(entries, tranche.publie_le)
    else:
        _store_blocks(entries, type, tranche.publie_le)
    for entry in entries:
        entry.stored = entry.content.count if entry.content else 0
    _journal(user, fichier, tranche, portee, [entry for entry in entries if entry.stored])
    _report(fichier, tranche, entries)
    tranche.delete()


def _entry(raw: msgspec.Raw) -> PointEntry:
    try:
        mesure = _mesure(raw)
    except (msgspec.DecodeError, RecursionError) as error:
        try:
            mesure = shapes.Mesure(id_prm=_named(raw).id_prm)
        except (msgspec.DecodeError, RecursionError):
            mesure = shapes.Mesure()
        place = str(error).partition(" - at ")[2].strip("`$.")
        mesure.refus = f"Sa structure n’est pas celle du flux{f' ({place})' if place else ''}."
    entry = PointEntry(raw, shapes.text(mesure.id_prm), mesure)
    try:
        entry.prm = cells.prm(entry.prm)
    except cells.BadCell as error:
        mesure.refus = mesure.refus or str(error)
    if mesure.refus:
        entry.refuse(MotifEcart.INVALIDE, mesure.refus)
    return entry


def _lock_points(prms: set[str]) -> dict[str, Known]:
    with connection.cursor() as cursor:
        cursor.execute(_POINTS, [f"{{{','.join(prms)}}}"])
        rows = cursor.fetchall()
    small = {
        kind: regles.is_small(Profil("", segment=kind[0], domaine_tension=kind[1] or ""))
        for kind in {row[2:] for row in rows}
    }
    return {row[0]: Known(row[1], small[row[2:]]) for row in rows}


def _check(entry: PointEntry, flux: str, small: bool | None, stay: Periode) -> None:
    try:
        entry.content = content = blocks.read(entry.mesure, flux, small)
    except UnknownSegment:
        message = "Rien ne dit si sa courbe date le début ou la fin des pas : actualisez ce point."
        entry.refuse(MotifEcart.SEGMENT_INCONNU, message)
        return
    except RefusedReply as error:
        entry.refuse(MotifEcart.INVALIDE, f"Publication refusée : {error.reason}.")
        return
    except Exception:
        # One point's fault must not cost the others their night.
        logger.exception("An entry of a published file could not be read")
        entry.refuse(MotifEcart.INVALIDE, "Erreur interne en lisant ce point.")
        return
    reasons = [doubt.reason for doubt in content.doubts]
    entry.left_out = len(reasons)
    outside = clipping.may_reach_outside(content, stay)
    if to_come := outside and clipping.clip(content, Periode(ANY_TIME.debut, stay.fin)):
        reasons.append("des valeurs sont datées du futur")
        entry.left_out += to_come
    if reasons:
        entry.motif = MotifEcart.VALEURS_DOUTEUSES
        entry.message = f"Écarté : {' ; '.join(list(dict.fromkeys(reasons))[:3])}."
    if earlier := outside and clipping.clip(content, stay):
        entry.motif, entry.left_out = MotifEcart.HORS_SEJOUR, entry.left_out + earlier
        since = f"Le client n’est titulaire que depuis le {stay.debut:%d/%m/%Y}."
        entry.message = f"{since} {entry.message}".strip()
    content.blocks = [each for each in content.blocks if each.runs or each.values or each.readings]


def _store_blocks(entries: list[PointEntry], type: str, publie_le: dt.datetime) -> None:
    read = [(entry, entry.content.blocks) for entry in entries if entry.content]
    series = bulk_store.lock_series(type, [(e.point, block) for e, its in read for block in its])
    accepted = []
    for entry, its_blocks in read:
        found = [(series[entry.point, block.key], block) for block in its_blocks]
        if all(unite == block.unite for (_, unite), block in found):
            accepted += [(serie, block) for (serie, _), block in found]
        else:
            entry.refuse(MotifEcart.INVALIDE, "Son unité n’est pas celle des mesures enregistrées.")
    bulk_store.store(type, accepted, publie_le)


def _store_billed(entries: list[PointEntry], publie_le: dt.datetime) -> None:
    lignes: dict[int, list[LigneFacturee]] = defaultdict(list)
    for entry in entries:
        if entry.content and entry.content.lignes:
            lignes[entry.point] += entry.content.lignes
    locked = Point.objects.filter(pk__in=lignes).order_by("pk").select_for_update(no_key=True)
    points = list(locked)
    spans = {
        point: precedence.joined((ligne.periode.start, ligne.periode.end) for ligne in its)
        for point, its in lignes.items()
    }
    outranked = precedence.later(FACTURATION, spans, publie_le, calls=False)
    for point in points:
        by_rank = defaultdict(list)
        for ligne in lignes[point.pk]:
            span = ligne.periode.start, ligne.periode.end
            by_rank[not precedence.overlaps(outranked[point.pk], *span)].append(ligne)
        for replacing, its in sorted(by_rank.items(), reverse=True):
            facturation.enregistrer(point=point, lignes=its, replacing=replacing)
    precedence.note(FACTURATION, spans, publie_le)


def _journal(
    user: User, fichier: Fichier, tranche: Tranche, portee: Portee, stored: list[PointEntry]
) -> None:
    autorisations = {entry.prm: entry.autorisation for entry in stored}
    details = {"flux": tranche.flux}
    if tranche.mode not in RECURRING_MODES or fichier.points <= JOURNALLED_BY_POINT:
        journal.record_each(
            "mesures.chargees",
            user=user,
            autorisations=autorisations,
            portee=portee,
            objet=fichier,
            details=details,
        )
    elif autorisations:
        listed = details | {"autorisations": autorisations}
        journal.record("mesures.chargees", user=user, portee=portee, objet=fichier, details=listed)


def _report(fichier: Fichier, tranche: Tranche, entries: list[PointEntry]) -> None:
    loadable_later = {
        MotifEcart.SANS_AUTORISATION,
        MotifEcart.HORS_SEJOUR,
        MotifEcart.SEGMENT_INCONNU,
    }
    kept = loadable_later if settings.SGE_FILES_KEEP_DAYS else set()
    compress = zstandard.ZstdCompressor(level=1).compress
    ecarts = [
        Ecart(
            fichier=fichier,
            flux=tranche.flux,
            mode=tranche.mode,
            demande=tranche.demande,
            publie_le=tranche.publie_le,
            prm=printable(entry.prm, 30),
            motif=entry.motif,
            message=printable(entry.message, 500),
            valeurs=entry.left_out,
            valeurs_chargees=entry.stored,
            contenu=compress(entry.raw) if entry.motif in kept else None,
        )
        for entry in entries
        if entry.motif
    ]
    Ecart.objects.bulk_create(ecarts)
    if tranche.mode not in RECURRING_MODES:
        came = {entry.prm for entry in entries if entry.stored}
        matching.note_arrival(fichier, tranche, {entry.prm for entry in entries}, came)
    # Last, because the other workers of this file wait for its row from here to the commit.
    Fichier.objects.filter(pk=fichier.pk).update(
        points_lus=F("points_lus") + len(entries),
        points_charges=F("points_charges") + sum(bool(entry.stored) for entry in entries),
        points_ecartes=F("points_ecartes") + len(ecarts),
        valeurs=F("valeurs") + sum(entry.stored for entry in entries),
        valeurs_ecartees=F("valeurs_ecartees") + sum(ecart.valeurs for ecart in ecarts),
    )
