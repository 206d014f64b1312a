"""Authorisations and their proofs, as files of an archive."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

from django.db.models import QuerySet

from points.models import Autorisation, Mode, Preuve
from portal.compliance.archive import Member
from portal.ui.spreadsheets import Sheet, csv_chunks

_HEADERS = [
    "Autorisation",
    "Client",
    "SIRET",
    "Signataire",
    "Portées",
    "Nombre de points",
    "Signée le",
    "Expire le",
    "Titulaire depuis",
    "Enregistrée le",
    "Enregistrée par",
    "Organisation",
    "Révoquée le",
    "Motif de la révocation",
    "Remplacée le",
    "Référence de la preuve",
    "Fichier de la preuve",
    "SHA-256 de la preuve",
    "Mode de recueil",
    "Preuve attendue",
    "Fiche client",
]


def loaded(autorisations: QuerySet[Autorisation]) -> list[Autorisation]:
    related = autorisations.select_related("organisation", "creee_par", "preuve")
    return list(related.defer("preuve__contenu").order_by("pk"))


def proof_path(autorisation: Autorisation) -> str:
    """Empty when no file was attached. The uploaded name is not trusted as a path."""
    if not hasattr(autorisation, "preuve"):
        return ""
    extension = PurePosixPath(autorisation.preuve.nom_fichier).suffix
    return f"preuves/autorisation-{autorisation.pk}{extension}"


def is_proved(autorisation: Autorisation) -> bool:
    """Whether its file is of the kind that its mode calls for: a recording, for an oral one."""
    if not proof_path(autorisation):
        return False
    return autorisation.mode != Mode.ORAL or autorisation.preuve.type_mime.startswith("audio/")


def with_paths(autorisations: Iterable[Autorisation]) -> list[tuple[Autorisation, str]]:
    return [(each, proof_path(each)) for each in autorisations]


def members(autorisations: list[Autorisation]) -> Iterator[Member]:
    sheet = Sheet("Autorisations", _HEADERS, map(_row, autorisations))
    yield "autorisations.csv", csv_chunks(sheet, for_excel=True)
    for autorisation in autorisations:
        if path := proof_path(autorisation):
            # One at a time, and not kept on the instance: proofs weigh megabytes.
            content = Preuve.objects.filter(pk=autorisation.pk).values_list("contenu", flat=True)
            yield path, map(bytes, content)


def _row(autorisation: Autorisation) -> list[object]:
    path = proof_path(autorisation)
    return [
        autorisation.pk,
        autorisation.client_nom,
        autorisation.client_siret,
        autorisation.signataire,
        ", ".join(autorisation.portees_libelles),
        autorisation.nombre_points,
        autorisation.signee_le,
        autorisation.expire_le,
        autorisation.emmenagement,
        autorisation.creee_le,
        autorisation.creee_par.username,
        autorisation.organisation.nom,
        autorisation.revoquee_le,
        autorisation.motif_revocation,
        autorisation.remplacee_le,
        autorisation.preuve_reference,
        path,
        autorisation.preuve.sha256 if path else "",
        autorisation.get_mode_display(),
        autorisation.preuve_attendue,
        autorisation.client_id,
    ]
