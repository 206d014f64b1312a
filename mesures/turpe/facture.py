"""Prices a subscription and its quantities as an invoice does: line by line, each to the cent."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from mesures.periode import Periode, next_month
from mesures.turpe.formules import (
    BTINF,
    BTSUP,
    HTA,
    SANS_COMPTEUR_COMMUNICANT,
    Formule,
    Souscription,
    TurpeError,
)
from mesures.turpe.grilles import Bareme, Cta, GrilleTarifaire

ZERO, CENT = Decimal("0.00"), Decimal("0.01")
WHOLE = Fraction(1)
COMPOSANTES = {
    "gestion": "Gestion",
    "comptage": "Comptage",
    "puissance": "Puissance souscrite",
    "energie": "Énergie acheminée",
    "depassement": "Dépassements",
    "reactif": "Énergie réactive",
}
SUPPLEMENT_DE_RELEVE = (
    "Le supplément dû par un point sans compteur communicant (CACNC) n’est pas compté."
)


class Ligne(NamedTuple):
    """`montant` is in euros. Energy prices are in cents, and the CTA's is a percentage."""

    composante: str
    periode: Periode
    classe: str
    quantite: Decimal
    prix: Decimal
    montant: Decimal


@dataclass(frozen=True)
class Cout:
    souscription: Souscription
    lignes: list[Ligne]
    grilles: list[GrilleTarifaire]
    avertissements: list[str]

    @cached_property
    def montants(self) -> dict[str, Decimal]:
        """Each component, then their `total`, which leaves out the `cta`."""
        sums = dict.fromkeys([*COMPOSANTES, "total", "cta"], ZERO)
        for ligne in self.lignes:
            sums[ligne.composante] += ligne.montant
        sums["total"] = sum((sums[name] for name in COMPOSANTES), ZERO)
        return sums

    @property
    def total(self) -> Decimal:
        return self.montants["total"]


class DepassementsDuMois(NamedTuple):
    """One month's overruns in one HTA class: the excess in kW of each 10-minute step."""

    mois: dt.date
    classe: str
    kw: Sequence[Decimal]


@dataclass(frozen=True)
class Quantites:
    """`reactif_kvarh` is all that was drawn in P and HPH; the other two are already net."""

    energies_kwh: Mapping[str, Decimal]
    heures_depassement: Decimal = ZERO
    depassements: Sequence[DepassementsDuMois] = ()
    reactif_kvarh: Decimal = ZERO
    reactif_facturable_kvarh: Decimal = ZERO
    reactif_injecte_kvarh: Decimal = ZERO


def centimes(euros: Decimal) -> Decimal:
    return euros.quantize(CENT, ROUND_HALF_UP)


def _part(value: Decimal, share: Fraction) -> Decimal:
    """Divides last, so that an exact half cent stays one."""
    return value * share.numerator / share.denominator


@dataclass
class Redaction:
    """Writes the lines that one grid prices, and notes which of its coefficients they use."""

    grille: GrilleTarifaire
    souscription: Souscription
    periode: Periode
    lignes: list[Ligne] = field(default_factory=list)
    used: list[str] = field(default_factory=list)

    def fixe(self, periode: Periode, years: Fraction, cta: Cta, *, card: bool = False) -> None:
        domaine = self.souscription.formule.domaine
        yearly = {
            "gestion": self.prix(f"{domaine}.gestion_card" if card else f"{domaine}.gestion"),
            "comptage": self.prix(f"{domaine}.comptage"),
            "puissance": self._puissance(),
        }
        base, duration = ZERO, _part(Decimal(1), years)
        for name, price in yearly.items():
            base += (montant := centimes(_part(price, years)))
            self.lignes.append(Ligne(name, periode, "", duration, price, montant))
        tax = centimes(base * cta.pourcent / 100)
        self.lignes.append(Ligne("cta", periode, "", base, cta.pourcent, tax))

    def energie(self, classe: str, kwh: Decimal, share: Fraction = WHOLE) -> None:
        formule = self.souscription.formule
        priced_as = "HPH" if (formule.domaine, classe) == (BTSUP, "P") else classe
        self._add("energie", classe, kwh, f"{formule.code}.energie.{priced_as}", share, per=100)

    def heures(self, hours: Decimal, share: Fraction = WHOLE) -> None:
        self._add("depassement", "", hours, f"{BTSUP}.heure_depassement", share)

    def quadratique(self, kw: Mapping[str, Decimal], periode: Periode | None = None) -> None:
        """One line for these classes, each with its √(Σ ΔP²)."""
        code, factor = self.souscription.formule.code, self.prix(f"{HTA}.facteur_depassement")
        weighted = sum((self.prix(f"{code}.puissance.{c}") * root for c, root in kw.items()), ZERO)
        classe, montant = "+".join(kw), centimes(factor * weighted)
        self.lignes.append(
            Ligne("depassement", periode or self.periode, classe, weighted, factor, montant)
        )

    def reactif(self, kvarh: Decimal, share: Fraction = WHOLE, *, injecte: bool = False) -> None:
        key = f"{self.souscription.formule.domaine}.reactif{'_injecte' * injecte}"
        self._add("reactif", "HCB" if injecte else "P+HPH", kvarh, key, share, per=100)

    def reactif_facturable(self, kvarh: Decimal, kwh: Decimal) -> Decimal:
        return max(ZERO, kvarh - self.prix(f"{HTA}.tan_phi") * kwh)

    def prix(self, key: str) -> Decimal:
        self.used.append(key)
        return self.grille.coefficient(key)

    def _puissance(self) -> Decimal:
        formule = self.souscription.formule
        if not formule.par_classe:
            return self.prix(f"{formule.code}.puissance") * self.souscription.puissances[0]
        total = below = ZERO
        for classe, power in self.souscription.par_classe.items():
            if power > below:
                total += self.prix(f"{formule.code}.puissance.{classe}") * (power - below)
            below = power
        return total

    def _add(
        self, composante: str, classe: str, amount: Decimal, key: str, share: Fraction, per: int = 1
    ) -> None:
        if amount and share:
            price = self.prix(key)
            montant = centimes(_part(amount * price, share) / per)
            quantite = _part(amount, share)
            self.lignes.append(Ligne(composante, self.periode, classe, quantite, price, montant))


def cout_of(redactions: Sequence[Redaction], notes: Iterable[str] = ()) -> Cout:
    souscription = redactions[0].souscription
    warnings = [text for each in redactions for text in each.grille.reserves(each.used)]
    if souscription.formule.code in SANS_COMPTEUR_COMMUNICANT:
        warnings.append(SUPPLEMENT_DE_RELEVE)
    lignes = [ligne for each in redactions for ligne in each.lignes]
    return Cout(souscription, lignes, [each.grille for each in redactions], [*warnings, *notes])


def facturer(
    bareme: Bareme,
    souscription: Souscription,
    periode: Periode,
    quantites: Quantites,
    *,
    douziemes: bool = False,
    card: bool = False,
) -> Cout:
    """Splits every line where the grid changes, and the fixed parts where the CTA does too."""
    if not periode:
        raise TurpeError("La fin, qui est exclue, doit être postérieure au début.", champ="fin")
    formule = souscription.formule
    energies = formule.regrouper(quantites.energies_kwh)
    redactions = [Redaction(g, souscription, part) for part, g in bareme.par_grille(periode)]
    months = _whole_months(periode) if douziemes else 0
    for redaction in redactions:
        for part, cta in bareme.par_cta(redaction.periode):
            if douziemes:
                years = Fraction(months * len(part), 12 * len(periode))
            else:
                years = Fraction(len(part), redaction.grille.jours_par_an)
            redaction.fixe(part, years, cta, card=card)
        for classe, kwh in energies.items():
            redaction.energie(classe, kwh, _share(formule, classe, redaction.periode, periode))
    notes = _depassements(redactions, periode, quantites)
    notes += _reactif(redactions, periode, quantites, energies)
    if len(redactions) > 1:
        notes.append(
            "La grille change pendant la période : les quantités sont réparties au prorata des "
            "jours de leur saison. Pour retrouver une facture, chiffrez chaque partie séparément."
        )
    if formule.pointe_mobile:
        notes.append(
            "L’énergie de pointe mobile est prise telle qu’elle est donnée : elle n’est pas "
            "rapprochée des jours de pointe annoncés par RTE."
        )
    if odd := [c for c, kwh in energies.items() if kwh and not _days(formule, c, periode)]:
        notes.append(f"La période n’a en principe aucune heure en {', '.join(odd)}.")
    if 60 * sum(energies.values()) > souscription.puissances[-1] * periode.minutes:
        notes.append(
            "L’énergie dépasse ce que la puissance souscrite permet sur la période : "
            "est-elle bien en kWh ?"
        )
    return cout_of(redactions, notes)


def _whole_months(periode: Periode) -> int:
    span = relativedelta(periode.fin, periode.debut)
    if span.days:
        message = "Une facture par douzièmes porte sur des mois entiers, de date à date."
        raise TurpeError(message, champ="fin")
    return 12 * span.years + span.months


def _days(formule: Formule, classe: str, periode: Periode) -> int:
    months = formule.mois_de(classe)
    return sum(day.month in months for day in periode)


def _share(formule: Formule, classe: str, part: Periode, whole: Periode) -> Fraction:
    if days := _days(formule, classe, whole):
        return Fraction(_days(formule, classe, part), days)
    return Fraction(len(part), len(whole))


def _depassements(redactions: list[Redaction], periode: Periode, given: Quantites) -> list[str]:
    formule, hours = redactions[0].souscription.formule, given.heures_depassement
    if given.depassements and formule.domaine != HTA:
        message = "Les écarts en kW ne se facturent qu’en HTA."
        raise TurpeError(message, champ="depassements")
    if hours and formule.domaine == HTA:
        raise TurpeError(
            "En HTA, un dépassement se facture selon son ampleur et non sa durée : donnez les "
            "écarts en kW dans « depassements ».",
            champ="heures_depassement",
        )
    if hours * 60 > periode.minutes:
        message = "Il y a plus d’heures de dépassement que d’heures dans la période."
        raise TurpeError(message, champ="heures_depassement")
    if hours and formule.domaine == BTINF:
        return ["Jusqu’à 36 kVA, aucun dépassement n’est facturé : ces heures sont ignorées."]
    for redaction in redactions:
        redaction.heures(hours, Fraction(len(redaction.periode), len(periode)))
    squares: dict[tuple[dt.date, str], Decimal] = {}
    for mois, name, kw in given.depassements:
        (classe,) = formule.par_classes({name: kw}, "depassements")
        key = (mois.replace(day=1), classe)
        squares[key] = squares.get(key, ZERO) + sum(each * each for each in kw)
    for (first, classe), square in squares.items():
        month = Periode(first, next_month(first)) if first < periode.fin else Periode(first, first)
        if not (month := month & periode):
            message = f"Le mois {first:%m/%Y} est hors de la période."
            raise TurpeError(message, champ="depassements")
        redaction = next(each for each in redactions if month.debut in each.periode)
        redaction.quadratique({classe: square.sqrt()}, month)
    return []


def _reactif(
    redactions: list[Redaction], periode: Periode, given: Quantites, energies: dict[str, Decimal]
) -> list[str]:
    formule = redactions[0].souscription.formule
    if given.reactif_kvarh and given.reactif_facturable_kvarh:
        message = "Donnez l’énergie réactive mesurée ou sa part facturable, pas les deux."
        raise TurpeError(message, champ="reactif_kvarh")
    if not (given.reactif_kvarh or given.reactif_facturable_kvarh or given.reactif_injecte_kvarh):
        return []
    if formule.domaine != HTA:
        return [
            "L’énergie réactive n’est pas comptée en basse tension : elle n’y est plus facturée "
            "depuis le 01/08/2025, et son prix antérieur n’est pas connu."
        ]
    kwh = energies.get("P", ZERO) + energies.get("HPH", ZERO)
    for redaction in redactions:
        kvarh = given.reactif_facturable_kvarh
        if given.reactif_kvarh:
            kvarh = redaction.reactif_facturable(given.reactif_kvarh, kwh)
        redaction.reactif(kvarh, _share(formule, "HPH", redaction.periode, periode))
        share = _share(formule, "HCB", redaction.periode, periode)
        redaction.reactif(given.reactif_injecte_kvarh, share, injecte=True)
    return []
