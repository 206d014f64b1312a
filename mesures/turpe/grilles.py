"""Dated coefficients with their source: the grids that ship in `donnees/`, and those added."""

import datetime as dt
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from mesures.periode import Periode
from mesures.turpe.formules import BTSUP, DOMAINES, FORMULES, HTA, TurpeError
from portal.ui.french import format_day

DONNEES = Path(__file__).with_name("donnees")


class Coefficient(NamedTuple):
    """What a key such as `HTALU5.energie.HPH` stands for. `groupe` is its first part."""

    groupe: str
    libelle: str
    unite: str
    facultatif: bool = False


def _catalogue() -> Iterator[tuple[str, Coefficient]]:
    for domaine in DOMAINES:
        own = [
            ("gestion", "gestion en contrat unique", "€/an", False),
            ("gestion_card", "gestion en contrat direct (CARD)", "€/an", True),
            ("comptage", "comptage", "€/an", False),
        ]
        if domaine == BTSUP:
            own.append(("heure_depassement", "heure de dépassement", "€/h", False))
        if domaine == HTA:
            own += [
                ("facteur_depassement", "facteur de dépassement", "", False),
                ("reactif", "énergie réactive soutirée", "c€/kvarh", True),
                ("tan_phi", "seuil tan φ", "", True),
                ("reactif_injecte", "énergie réactive injectée", "c€/kvarh", True),
            ]
        for name, libelle, unite, facultatif in own:
            yield f"{domaine}.{name}", Coefficient(domaine, libelle, unite, facultatif)
        for formule in (each for each in FORMULES.values() if each.domaine == domaine):
            code, unite = formule.code, f"€/{formule.unite}/an"
            if not formule.par_classe:
                yield f"{code}.puissance", Coefficient(code, "puissance", unite)
            for classe in formule.classes if formule.par_classe else ():
                yield f"{code}.puissance.{classe}", Coefficient(code, f"puissance {classe}", unite)
            for classe in formule.classes:
                yield f"{code}.energie.{classe}", Coefficient(code, f"énergie {classe}", "c€/kWh")


COEFFICIENTS = dict(_catalogue())


@dataclass(frozen=True)
class GrilleTarifaire:
    """`source_unique` holds the keys, or their first parts, that nothing corroborates."""

    nom: str
    periode: Periode
    source: str
    coefficients: Mapping[str, Decimal]
    seconde_main: bool = False
    source_unique: tuple[str, ...] = ()
    jours_par_an: int = 365

    def coefficient(self, key: str) -> Decimal:
        if key not in self.coefficients:
            raise TurpeError(
                f"La grille « {self.nom} » ne donne pas le coefficient « {_name(key)} ».",
                code="coefficient_inconnu",
            )
        return self.coefficients[key]

    def reserves(self, used: Iterable[str]) -> list[str]:
        """What a reader should know about the coefficients behind a figure."""
        found = []
        if self.seconde_main:
            found.append(
                f"La grille « {self.nom} » repose sur des chiffres de seconde main. "
                f"Source : {self.source.rstrip('.')}."
            )
        doubtful = tuple(f"{prefix}." for prefix in self.source_unique)
        if keys := [key for key in dict.fromkeys(used) if f"{key}.".startswith(doubtful)]:
            found.append(
                f"Dans la grille « {self.nom} », une seule source, non vérifiée, donne : "
                f"{', '.join(map(_name, keys))}."
            )
        return found


def _name(key: str) -> str:
    if key not in COEFFICIENTS:
        return key.replace(".", " ")
    return f"{COEFFICIENTS[key].libelle} {COEFFICIENTS[key].groupe}"


class Cta(NamedTuple):
    debut: dt.date
    pourcent: Decimal
    source: str


@dataclass(frozen=True)
class Bareme:
    """All the dated data, oldest first.

    `pointes_mobiles` gives, for each winter that is known (named by the year in which it starts),
    the peak ranges of its days in minutes of the wall clock.
    """

    grilles: tuple[GrilleTarifaire, ...]
    ctas: tuple[Cta, ...]
    pointes_mobiles: Mapping[int, Mapping[dt.date, tuple[tuple[int, int], ...]]] = field(
        default_factory=dict
    )

    def avec(self, grilles: Iterable[GrilleTarifaire] = (), ctas: Iterable[Cta] = ()) -> "Bareme":
        """An added grid replaces one of the same first day, and ends one that started earlier."""
        by_start = {each.periode.debut: each for each in (*self.grilles, *grilles)}
        starts = sorted(by_start)
        ended = [
            replace(by_start[start], periode=by_start[start].periode & Periode(start, following))
            for start, following in pairwise([*starts, dt.date.max])
        ]
        rates = {each.debut: each for each in (*self.ctas, *ctas)}
        return replace(self, grilles=tuple(ended), ctas=tuple(sorted(rates.values())))

    def grille(self, jour: dt.date) -> GrilleTarifaire:
        for grille in self.grilles:
            if jour in grille.periode:
                return grille
        raise TurpeError(
            f"Aucune grille TURPE n’est connue pour le {format_day(jour)}. "
            "Un administrateur peut l’ajouter dans l’administration.",
            code="grille_inconnue",
        )

    def cta(self, jour: dt.date) -> Cta:
        for cta in reversed(self.ctas):
            if cta.debut <= jour:
                return cta
        message = f"Aucun taux de CTA n’est connu pour le {format_day(jour)}."
        raise TurpeError(message, code="grille_inconnue")

    def par_grille(self, periode: Periode) -> Iterator[tuple[Periode, GrilleTarifaire]]:
        while periode:
            grille = self.grille(periode.debut)
            yield periode & grille.periode, grille
            periode = periode.since(grille.periode.fin)

    def par_cta(self, periode: Periode) -> Iterator[tuple[Periode, Cta]]:
        cuts = [cta.debut for cta in self.ctas if periode.debut < cta.debut < periode.fin]
        for debut, fin in pairwise([periode.debut, *cuts, periode.fin]):
            yield Periode(debut, fin), self.cta(debut)


@cache
def livre() -> Bareme:
    """What ships with the portal."""
    grilles = [_grille(_read(path)) for path in sorted(DONNEES.glob("grille-*.toml"))]
    return Bareme(tuple(grilles), tuple(Cta(**row) for row in _read(DONNEES / "cta.toml")["taux"]))


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal)


def _grille(data: dict[str, Any]) -> GrilleTarifaire:
    return GrilleTarifaire(
        nom=data["nom"],
        periode=Periode(data["debut"], data["fin"]),
        source=data["source"],
        coefficients=dict(_flatten(data["coefficients"])),
        seconde_main=data["seconde_main"],
        source_unique=tuple(data["source_unique"]),
    )


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Decimal]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, Decimal(value)
