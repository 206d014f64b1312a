"""What a user can do with an import."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import IO, Any

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.http import Http404
from django.utils import timezone

from demandes.etats import Etat
from demandes.models import Demande
from demandes.omega import calls as omega
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.errors import Conflict
from portal.imports import corrections, rows, staging
from portal.imports.models import KEPT_FOR, Ligne, Lot, Nature, Sort
from portal.jobs import services as jobs
from portal.jobs.models import OPEN, Queue
from portal.soap import sge

CONTROLER, IMPORTER = "imports.controler", "imports.importer"
VERIFIER, ENVOYER = "imports.verifier", "imports.envoyer"
_LABELS = {
    CONTROLER: "contrôle des lignes",
    IMPORTER: "enregistrement",
    VERIFIER: "lancement des vérifications",
    ENVOYER: "lancement des envois",
}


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
    lot = Lot.objects.create(
        nature=nature,
        nom="".join(filter(str.isprintable, nom))[:200],
        user=user,
        organisation_id=user.organisation_id,
        communes=dict(communes or {}),
        collecter=collecter,
    )
    if staging.is_large_workbook(fichier):
        staging.set_aside(lot, fichier)
        _record("import.depose", lot, user)
        return _start(lot, user, CONTROLER, 0)
    staging.stage(lot, fichier, rows.KINDS[nature].columns)
    _record("import.depose", lot, user, lignes=lot.total)
    return _check(lot, user, lot.total)


def _check(lot: Lot, user: User, count: int) -> Lot:
    """Checks a first batch at once, and leaves the rest to a worker."""
    if (checked := rows.check_batch(lot, user)) < count:
        _start(lot, user, CONTROLER, count - checked)
    return lot


@transaction.atomic
def regler(
    *,
    lot: Lot,
    user: User,
    cles: Sequence[str | None],
    communes: Mapping[str, str],
    collecter: bool = False,
) -> Lot:
    """Changes how the file's columns are read and its common values, then checks its rows again."""
    lot = _idle(lot, user)
    require_droits(user, lot.nature)
    if collecter:
        user.require(Droit.COLLECTER_MESURES)
    corrections.set_columns(lot, cles)
    lot.communes, lot.collecter = dict(communes), collecter
    lot.colonnes = list(dict.fromkeys([*lot.colonnes, *filter(None, cles), *communes]))
    lot.save()
    _record("import.corrige", lot, user)
    return _check(lot, user, corrections.reopen(lot.lignes.all()))


@transaction.atomic
def corriger(*, lot: Lot, user: User, numero: int, cellules: Mapping[str, str]) -> Lot:
    """Types over some cells of a row that has not been imported, and checks it again."""
    lot = _idle(lot, user)
    require_droits(user, lot.nature)
    ligne = corrections.correctable(lot, numero)
    corrections.type_over(lot, ligne, cellules)
    lot.colonnes = list(dict.fromkeys([*lot.colonnes, *ligne.corrections]))
    lot.save()
    _record("import.corrige", lot, user, ligne=numero)
    # The rows that repeated its point were judged against it.
    repeats = Q(identifiant=ligne.identifiant) if ligne.identifiant else Q()
    return _check(lot, user, corrections.reopen(lot.lignes.filter(Q(pk=ligne.pk) | repeats)))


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
    lot.lignes.filter(sort=Sort.DEJA_LA).update(brut=None, corrections={})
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
def envoyer(
    *, lot: Lot, user: User, vu_le: dt.datetime, confirmer: bool = False, si_rendez_vous: str = ""
) -> Lot:
    """Sends the admissible requests. One with a warning stays behind, unless `confirmer`."""
    user.require(Droit.ENVOYER_DEMANDE)
    lot = _idle(lot, user)
    count = _mark(lot, user, Etat.RECEVABLE, vu_le)
    _record("import.envoye", lot, user, demandes=count, confirmer=confirmer)
    return _start(lot, user, ENVOYER, count, confirmer=confirmer, si_rendez_vous=si_rendez_vous)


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
