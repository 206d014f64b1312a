"""All that the portal holds on one customer, for their right of access.

That right outlives their authorisations, so this is the one reader beside the access rule. It has
its own permission, and never reaches into another occupant's stay.
"""

import json
from collections.abc import Iterator
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone

from demandes import retention as demandes
from mesures.models import Besoin, Releve, Serie, Troncon, Valeur
from mesures.periode import Periode
from points.api.serializers.points import PointSerializer
from points.fiche import protection, storage
from points.models import Point
from points.selectors.reading import EtatAcces, Lecture
from portal import paris
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal
from portal.audit.models import Evenement
from portal.compliance import client_records, consents, occupancy
from portal.compliance.archive import Member
from portal.compliance.customers import Customer
from portal.imports.rows import KINDS
from portal.ui.spreadsheets import Sheet, csv_chunks

_MESURES = ["Série", "Cadran", "Début", "Fin", "Valeur", "Unité"]
_FACTURATION = {
    "debut": "Début",
    "fin": "Fin (exclue)",
    "sens": "Sens",
    "grille": "Grille",
    "classe": "Classe",
    "energie_wh": "Énergie (Wh)",
    "nature": "Nature",
    "statut": "Statut",
}
_ETUDE = (
    *("calculee_le", "debut", "fin", "jours", "energie_kwh", "formule", "puissances", "cout"),
    *("formule_conseillee", "puissances_conseillees", "economie"),
)
_IMPORTS = ["Import", "Ligne", "Colonne", "Valeur"]
_USAGES = ["Date", "Action", "PRM ou PCE", "Autorisation", "Organisation"]


@transaction.atomic
def export(*, user: User, customer: Customer) -> Iterator[Member]:
    """Journals the export at once; the files are made as they are read."""
    user.require(Droit.GERER_DONNEES_CLIENT)
    journal.record("client.exporte", user=user, details=customer.references())
    for autorisation in customer.autorisations:
        journal.record(
            "donnees.exportees", user=user, autorisation_id=autorisation.pk, objet=autorisation
        )
    return _members(user, customer)


def _members(user: User, customer: Customer) -> Iterator[Member]:
    page = {
        "customer": customer,
        "autorisations": consents.with_paths(customer.autorisations),
        "fournisseur": user.organisation,
        "le": timezone.now(),
    }
    yield "lisez-moi.html", [render_to_string("compliance/lisez_moi.html", page).encode()]
    yield (
        "client.json",
        _json({"fiches": [client_records.exported(each) for each in customer.clients]}),
    )
    yield from consents.members(customer.autorisations)
    for identifiant in customer.points:
        if point := storage.with_fiche(Point.objects.filter(prm=identifiant)).first():
            yield from _point(point, _stays(identifiant, customer))
    for demande in customer.demandes:
        yield f"demandes/{demande.pk}.json", _json(demandes.exporter(demande))
    if services := list(_services(customer)):
        yield "services.json", _json({"services": services})
    yield "imports.csv", csv_chunks(Sheet("Imports", _IMPORTS, _cells(customer)), for_excel=True)
    yield "usages.csv", csv_chunks(Sheet("Usages", _USAGES, _uses(customer)), for_excel=True)


def _stays(identifiant: str, customer: Customer) -> list[Periode]:
    # What was fetched under a mistyped PRM is a stranger's.
    theirs = {each.pk for each in customer.autorisations if occupancy.counts(each)}
    stays = occupancy.stays(identifiant)
    return occupancy.union(days for pk, days in stays.items() if pk in theirs)


def _point(point: Point, stays: list[Periode]) -> Iterator[Member]:
    def theirs(*instants: Any) -> bool:
        return all(at and any(paris.day_of(at) in stay for stay in stays) for at in instants)

    if not stays:
        return
    fiche, acces = storage.load(point), EtatAcces.OUVERT
    if not theirs(point.protege_consulte_le):
        fiche, acces = protection.public_part(fiche), EtatAcces.A_ACTUALISER
    shown = dict(PointSerializer(Lecture(point, fiche, acces, None, None)).data)
    history = point.changements.order_by("constate_le").values(
        "libelle", "avant", "apres", "avant_le", "constate_le"
    )
    changes = [each for each in history if theirs(each["avant_le"], each["constate_le"])]
    yield f"points/{point.prm}/fiche.json", _json(shown | {"changements": changes})
    rows = (
        row for serie in point.series.order_by("pk") for stay in stays for row in _rows(serie, stay)
    )
    sheet = Sheet("Mesures", _MESURES, rows)
    yield f"points/{point.prm}/mesures.csv", csv_chunks(sheet, for_excel=False)
    billed = [
        row
        for stay in stays
        for row in point.periodes_facturees.filter(debut__gte=stay.debut, fin__lte=stay.fin)
        .order_by("debut", "pk")
        .values_list(*_FACTURATION)
    ]
    if billed:
        sheet = Sheet("Facturation", list(_FACTURATION.values()), billed)
        yield f"points/{point.prm}/facturation.csv", csv_chunks(sheet, for_excel=False)
    if studies := list(_studies(point, stays)):
        yield f"points/{point.prm}/turpe.json", _json({"etudes": studies})


def _studies(point: Point, stays: list[Periode]) -> Iterator[dict[str, Any]]:
    """The stored savings that draw on no day outside one of their stays."""
    for study in point.economies.select_related("organisation").order_by("pk"):
        since = min(filter(None, [study.contrat_depuis, study.mesures_depuis, study.courbe_depuis]))
        days = (max(since, study.debut), paris.day_of(study.calculee_le))
        if any(all(day in stay for day in days) for stay in stays):
            figures = {name: getattr(study, name) for name in _ETUDE}
            yield {"organisation": study.organisation.nom} | figures


def _rows(serie: Serie, stay: Periode) -> Iterator[list[object]]:
    name = str(serie)
    runs = Troncon.objects.filter(serie=serie, debut__gte=stay.start, debut__lt=stay.end)
    for troncon in runs.order_by("debut").iterator(100):
        for sample in troncon.run.samples():
            yield [name, "", sample.debut, sample.fin, sample.valeur, serie.unite]
    values = Valeur.objects.filter(serie=serie, jour__gte=stay.debut, jour__lt=stay.fin)
    for valeur in values.order_by("jour").iterator():
        if (days := valeur.periode(serie.key)).fin <= stay.fin:
            yield [name, "", days.start, days.end, valeur.valeur, serie.unite]
    readings = Releve.objects.filter(
        cadran__serie=serie, instant__gte=stay.start, instant__lt=stay.end
    )
    for releve in readings.select_related("cadran").order_by("instant").iterator():
        yield [name, str(releve.cadran), releve.instant, None, releve.valeur, serie.unite]


def _services(customer: Customer) -> Iterator[object]:
    """The access services that were asked of Enedis in their name."""
    asked = Besoin.objects.filter(autorisation__in=customer.ids).order_by("pk")
    yield from asked.values("prm", "type", "sens", "autorisation", "cree_le", "clos_le", "motif")


def _cells(customer: Customer) -> Iterator[list[object]]:
    """One cell a line, since each file has its own columns."""
    labels = {column.key: column.label for kind in KINDS.values() for column in kind.columns}
    for ligne in customer.imported_rows():
        for key, value in ligne.cellules.items():
            yield [ligne.lot_id, ligne.numero, labels.get(key, key), value]


def _uses(customer: Customer) -> Iterator[list[object]]:
    """Who used their consent, by organisation: a colleague's name is not the customer's data."""
    uses = Evenement.objects.filter(autorisation_id__in=customer.ids).select_related("organisation")
    for use in uses.order_by("horodatage").iterator():
        owner = use.organisation and use.organisation.nom
        yield [use.horodatage, use.libelle, use.point, use.autorisation_id, owner]


def _json(document: dict[str, Any]) -> list[bytes]:
    text = json.dumps(document, cls=DjangoJSONEncoder, ensure_ascii=False, indent=2)
    return [text.encode()]
