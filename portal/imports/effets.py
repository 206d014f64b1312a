"""A spreadsheet of switches that took effect: PCE, date and opening index. Nothing is stored."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO, Any

from django.core.exceptions import ValidationError

from demandes import etats, saisie
from demandes.codes import NatureIndex
from demandes.etats import Etat
from demandes.models import Demande
from demandes.selectors import effets
from demandes.services.effets_en_lot import SANS_DEMANDE
from portal import identifiers
from portal.accounts.models import User
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.imports.reading.table import Row, Table
from portal.ui import french

_NATURES = {
    cells.key_of(name): nature.value
    for nature, names in {
        NatureIndex.TELERELEVE: ("télérelève", "TLRV"),
        NatureIndex.RELEVE: ("relève spéciale", "réel", "mesuré"),
        NatureIndex.AUTO_RELEVE: ("index client", "client"),
        NatureIndex.CALCULE: ("index calculé", "estimé"),
    }.items()
    for name in (nature.value, nature.label, *names)
}


def _nature(typed: str, notices: list[str]) -> str:
    if found := _NATURES.get(cells.key_of(typed)):
        return found
    raise ValidationError(f"choisissez parmi : {', '.join(NatureIndex.labels).lower()}.")


_INDEX = ("index", "index de départ", "index d’ouverture", "index de bascule", "index initial")
COLUMNS = [
    Column(
        "pce",
        "PCE",
        cells.padded(14, identifiers.clean_pce),
        ["point", "point de comptage", "identifiant PCE"],
        required=True,
    ),
    Column(
        "date",
        "Date d’effet",
        cells.day,
        [
            "effet",
            "prise d’effet",
            "date de prise d’effet",
            "date de bascule",
            "date de réalisation",
        ],
        required=True,
    ),
    Column(
        "index_depart",
        "Index de départ (m³)",
        lambda typed, notices: saisie.index(typed),
        [*_INDEX, *(f"{name} (m³)" for name in _INDEX)],
    ),
    Column("nature_index", "Nature de l’index", _nature, ["nature", "type d’index"]),
    Column(
        "car_retenue_kwh",
        "CAR (kWh/an)",
        lambda typed, notices: saisie.car(typed),
        ["CAR", "CAR retenue"],
    ),
    Column("profil_retenu", "Profil", lambda typed, notices: saisie.profil(typed)),
    # In the template, for the person who fills it in.
    Column("client", "Client", lambda typed, notices: None),
]


@dataclass
class Ligne:
    numero: int
    pce: str
    valeurs: dict[str, Any]
    erreurs: list[str]
    avis: list[str]
    avertissements: list[str] = field(default_factory=list)
    demande: Demande | None = None
    deja_la: bool = False

    @property
    def a_constater(self) -> bool:
        return not (self.erreurs or self.deja_la)


def lire(file: IO[bytes]) -> tuple[list[Ligne], list[str]]:
    """The rows, and what is to be said of the whole file. Raises if it cannot be used."""
    table = Table(file, COLUMNS)
    if "date" not in table.header.known:
        message = "Il manque la colonne « Date d’effet » : partez du modèle."
        raise ValidationError(message, code="en_tete")
    titres = dict(zip(table.header.keys, table.header.titles, strict=True))
    if "wh" in titres.get("index_depart", "").lower():
        message = f"La colonne {french.quoted(titres['index_depart'])} doit être en m³."
        raise ValidationError(message, code="unite")
    lignes = []
    for row in table.rows():
        lignes.append(_ligne(row))
        if len(lignes) > effets.MAX_EN_LOT:
            message = f"Le fichier dépasse {effets.MAX_EN_LOT} lignes : coupez-le en plusieurs."
            raise ValidationError(message, code="trop_de_lignes")
    _signaler_les_doublons(lignes)
    return lignes, table.notices


def _ligne(row: Row) -> Ligne:
    parsed = cells.parse_row(row.cells, COLUMNS)
    valeurs = {key: each for key, each in parsed.values.items() if key not in ("pce", "client")}
    pce = parsed.values.get("pce") or row.cells.get("pce", "")[:40]
    return Ligne(
        row.number, pce, valeurs, [row.error] if row.error else parsed.errors, parsed.notices
    )


def _signaler_les_doublons(lignes: list[Ligne]) -> None:
    """A repeated row counts once. Rows that disagree are all refused: none is more right."""
    par_pce = defaultdict(list)
    for ligne in lignes:
        if not ligne.erreurs:
            par_pce[ligne.pce].append(ligne)
    for first, *others in par_pce.values():
        if any(each.valeurs != first.valeurs for each in others):
            for each in (first, *others):
                each.erreurs.append("Ce PCE figure plusieurs fois, avec d’autres valeurs.")
        else:
            for each in others:
                each.deja_la = True
                each.avis.append(f"Répète la ligne {first.numero}.")


def juger(lignes: list[Ligne], user: User) -> None:
    """Finds each row's request, and says what recording it would meet."""
    demandes = effets.par_pce(user, (each.pce for each in lignes))
    for ligne in lignes:
        ligne.demande = demande = demandes.get(ligne.pce)
        if not ligne.a_constater:
            continue
        if demande is None:
            ligne.erreurs.append(SANS_DEMANDE)
        elif demande.etat not in (*etats.ENREGISTREES, Etat.EFFECTIVE):
            ligne.erreurs.append(
                f"La demande est à l’état {french.quoted(demande.get_etat_display())}."
            )
        else:
            _comparer(ligne, demande)


def _comparer(ligne: Ligne, demande: Demande) -> None:
    lus = {key: each for key, each in ligne.valeurs.items() if key != "date"}
    valeurs = effets.valeurs(demande, ligne.valeurs["date"], lus)
    bilan = effets.bilan(demande, valeurs)
    ligne.deja_la = effets.deja_constate(demande, valeurs)
    ligne.erreurs += [each.message for each in bilan.erreurs]
    ligne.avertissements += [each.message for each in bilan.avertissements]
    if any(getattr(demande, key) not in (None, "", each) for key, each in valeurs.items()):
        ligne.avertissements.append("Cette ligne corrige une prise d’effet déjà constatée.")
