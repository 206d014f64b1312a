"""What a user can do with an import."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import IO, Any

from django.db import connection, transaction
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import Http404
from django.utils import timezone

from demandes.etats import Etat
from demandes.models import Demande
from demandes.omega import calls as omega
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict
from portal.imports import rows
from portal.imports.models import KEPT_FOR, Ligne, Lot, Nature, Sort
from portal.imports.reading.table import Table
from portal.jobs import services as jobs
from portal.jobs.models import OPEN, Queue
from portal.soap import sge
from portal.ui import french

CONTROLER, IMPORTER = "imports.controler", "imports.importer"
VERIFIER, ENVOYER = "imports.verifier", "imports.envoyer"
_LABELS = {
    CONTROLER: "contrôle des lignes",
    IMPORTER: "enregistrement",
    VERIFIER: "lancement des vérifications",
    ENVOYER: "lancement des envois",
}
# These describe the common customer, so they must not be lent to a row that names another.
_OF_THE_CLIENT = ("client_siret", "signataire")


@transaction.atomic
def deposer(
    *,
    user: User,
    nature: str,
    fichier: IO[bytes],
    nom: str,
    communes: Mapping[str, str] | None = None,
    collecter: bool = False,
) -> Lot:
    """Keeps a table's rows for preview. `communes` fills the cells that it leaves empty."""
    require_droits(user, nature)
    if collecter:
        user.require(Droit.COLLECTER_MESURES)
    table, communes = Table(fichier, rows.KINDS[nature].columns), communes or {}
    lot = Lot.objects.create(
        nature=nature,
        nom="".join(filter(str.isprintable, nom))[:200],
        user=user,
        organisation_id=user.organisation_id,
        colonnes=[*table.header.known, *communes],
        avis=table.notices,
        collecter=collecter,
    )
    _stage(lot, table, communes)
    lot.save()
    _record("import.depose", lot, user, lignes=lot.total)
    if (checked := rows.check_batch(lot, user)) < lot.total:
        _start(lot, user, CONTROLER, lot.total - checked)
    return lot


def _stage(lot: Lot, table: Table, communes: Mapping[str, str]) -> None:
    statement = f"COPY {Ligne._meta.db_table} (lot_id, numero, cellules, erreurs) FROM STDIN"
    with connection.cursor() as cursor:
        with cursor.copy(statement) as copy:
            for row in table.rows():
                cells = _completed(row.cells, communes)
                errors = [row.error] if row.error else []
                copy.write_row((lot.pk, row.number, json.dumps(cells), json.dumps(errors)))
                lot.total += 1
        if lot.total > rows.BATCH:
            # Without fresh statistics, each batch would read the whole lot.
            cursor.execute(f"ANALYZE {Ligne._meta.db_table} (lot_id, numero, sort)")


def _completed(cells: dict[str, str], communes: Mapping[str, str]) -> dict[str, str]:
    completed = {**communes, **cells}
    common = communes.get("client_nom")
    if common and french.fold(common) != french.fold(completed["client_nom"]):
        for key in set(_OF_THE_CLIENT) - set(cells):
            completed.pop(key, None)
    return completed


@transaction.atomic
def lancer(*, lot: Lot, user: User) -> Lot:
    """Imports the rows that are ready, or takes up a check or an import that was stopped."""
    lot = _idle(lot, user)
    require_droits(user, lot.nature)
    decompte = lot.decompte()
    if decompte[Sort.A_CONTROLER]:
        return _start(lot, user, CONTROLER, decompte[Sort.A_CONTROLER])
    if not decompte[Sort.PRETE]:
        raise Conflict("Il ne reste aucune ligne à importer.", code="rien_a_importer")
    if lot.nature == Nature.POINTS:
        sge.require_configured()
    lot.lance_le = lot.lance_le or timezone.now()
    _record("import.lance", lot, user, lignes=decompte[Sort.PRETE])
    return _start(lot, user, IMPORTER, decompte[Sort.PRETE])


@transaction.atomic
def verifier(*, lot: Lot, user: User, vu_le: dt.datetime) -> Lot:
    """Asks GRDF whether each draft's PCE may switch."""
    user.require(Droit.PREPARER_DEMANDE)
    lot = _idle(lot, user)
    count = _mark(lot, user, Etat.BROUILLON, vu_le)
    _record("import.verifie", lot, user, demandes=count)
    return _start(lot, user, VERIFIER, count)


@transaction.atomic
def envoyer(*, lot: Lot, user: User, vu_le: dt.datetime, confirmer: bool = False) -> Lot:
    """Sends the admissible requests. One with a warning stays behind, unless `confirmer`."""
    user.require(Droit.ENVOYER_DEMANDE)
    lot = _idle(lot, user)
    count = _mark(lot, user, Etat.RECEVABLE, vu_le)
    _record("import.envoye", lot, user, demandes=count, confirmer=confirmer)
    return _start(lot, user, ENVOYER, count, confirmer=confirmer)


def _mark(lot: Lot, user: User, etat: Etat, vu_le: dt.datetime) -> int:
    """Chooses the requests as the user saw them: one that changed since is left out."""
    omega.require_configured(user)
    lot.lignes.exclude(version_vue=None).update(version_vue=None)
    seen = Demande.objects.visible_to(user).filter(etat=etat, modifie_le__lte=vu_le)
    version = Subquery(seen.filter(pk=OuterRef("demande")).values("version"))
    if count := lot.lignes.filter(demande__in=seen).update(version_vue=version, erreurs=[]):
        return count
    raise Conflict("Les demandes ont changé entre-temps : rechargez la page.", code="rien_a_faire")


@transaction.atomic
def effacer(*, lot: Lot, user: User) -> None:
    """Forgets the file. What was imported from it stays."""
    lot = _idle(lot, user)
    _record("import.efface", lot, user)
    lot.delete()


def rejets(*, lot: Lot, user: User) -> QuerySet[Ligne]:
    _record("import.rejets_exportes", lot, user)
    return lot.lignes.filter(sort=Sort.REJETEE).order_by("numero")


def purger(now: dt.datetime) -> None:
    for lot in Lot.objects.filter(cree_le__lt=now - KEPT_FOR).exclude(job__etat__in=OPEN):
        with transaction.atomic():
            _record("import.efface", lot, None)
            lot.delete()


def require_droits(user: User, nature: str) -> None:
    for droit in (Droit.IMPORTER, *rows.KINDS[nature].droits):
        user.require(droit)


def _idle(lot: Lot, user: User) -> Lot:
    user.require(Droit.IMPORTER)
    locked = Lot.objects.visible_to(user).select_for_update(no_key=True).filter(pk=lot.pk).first()
    if locked is None:
        raise Http404
    if locked.en_cours:
        raise Conflict("Cet import est déjà en cours de traitement.", code="import_en_cours")
    return locked


def _start(lot: Lot, user: User, kind: str, total: int, **arguments: Any) -> Lot:
    lot.job = jobs.enqueue(
        kind,
        user=user,
        libelle=f"{lot} : {_LABELS[kind]}",
        queue=Queue.BULK,
        arguments={"lot": lot.pk, **arguments},
        url=lot.get_absolute_url(),
        total=total,
    )
    lot.save()
    return lot


def _record(action: str, lot: Lot, user: User | None, **details: Any) -> None:
    journal.record(action, user=user, objet=lot, details={"nature": lot.nature, **details})
