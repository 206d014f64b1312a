"""One point's year at today's prices: what it costs, and each formula at its cheapest powers."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from math import ceil

from mesures.periode import DAY, Periode
from mesures.turpe import calendrier, optimum
from mesures.turpe.annee import Annee, energies_kwh
from mesures.turpe.calendrier import Decoupage
from mesures.turpe.charge import Charge, par_dix_minutes
from mesures.turpe.facture import WHOLE, ZERO, Cout, Redaction, cout_of
from mesures.turpe.formules import (
    BTINF,
    BTSUP,
    HTA,
    LIMITES,
    SAISON_HAUTE,
    Formule,
    Souscription,
    TurpeError,
    ouvertes,
)
from mesures.turpe.grilles import Bareme

# Above 36 kVA, the active power that one subscribed kVA or kW allows.
WATTS = {BTSUP: 930, HTA: 1000}
# No power is lowered on less than this share of a class's curve, or these days of PMAX.
MIN_COUVERTURE = 0.8
MIN_JOURS, MIN_JOURS_SAISON_HAUTE = 330, 136


@dataclass(frozen=True)
class SiteEtudie:
    """`pointe_fixe` and `sans_pointe` differ only in HTA. `hypotheses` says what they assume."""

    souscription: Souscription
    pointe_fixe: Decoupage
    sans_pointe: Decoupage
    communicant: bool = True
    triphase: bool | None = False
    disjoncteur: bool = False
    raccordement: int | None = None
    card: bool = False
    formule_modifiee_le: dt.date | None = None
    puissance_modifiee_le: dt.date | None = None
    hypotheses: tuple[str, ...] = ()

    @property
    def domaine(self) -> str:
        return self.souscription.formule.domaine


@dataclass(frozen=True)
class Option:
    """A subscription's year. `heures_depassement` is None without a curve to count them on."""

    cout: Cout
    energies_kwh: dict[str, Decimal]
    heures_depassement: Decimal | None
    disjoncte: bool

    @property
    def souscription(self) -> Souscription:
        return self.cout.souscription

    @property
    def formule(self) -> Formule:
        return self.cout.souscription.formule

    @property
    def montants(self) -> dict[str, Decimal]:
        return self.cout.montants


class Etude:
    def __init__(self, bareme: Bareme, jour: dt.date, site: SiteEtudie, annee: Annee) -> None:
        self.bareme, self.jour, self.site, self.annee = bareme, jour, site, annee
        self.grille, self.cta = bareme.grille(jour), bareme.cta(jour)
        self.formules = ouvertes(site.domaine, communicant=site.communicant)
        self._charges: dict[tuple[bool, bool], Charge] = {}
        self._classes: dict[bool, dict[str, float]] = {}
        self.actuel = self.chiffrer(site.souscription)
        self.options: list[Option] = []
        # The formulas that cannot be priced, each with the reason.
        self.ecartees: dict[Formule, str] = {}
        for formule in self.formules:
            try:
                self.options.append(self.essayer(self._cheapest(formule)))
            except TurpeError as error:
                self.ecartees[formule] = error.message
        self.options.sort(key=lambda option: (option.cout.total, option.cout.montants["cta"]))

    def economie(self, option: Option) -> Decimal:
        return self.actuel.cout.total - option.cout.total

    def essayer(self, souscription: Souscription) -> Option:
        """`chiffrer`, refusing what this point cannot take or its data cannot price."""
        formule, own = souscription.formule, self.site.souscription.formule
        if formule != own and formule not in self.formules:
            possible = ", ".join(each.code for each in self.formules)
            message = f"{formule.code} est fermée à ce point. Formules possibles : {possible}."
            raise TurpeError(message, champ="formule")
        if formule.pointe_mobile and not own.pointe_mobile and self.hivers_inconnus:
            raise TurpeError(self.pointe_mobile_inconnue, champ="formule")
        if formule.pointe_mobile != own.pointe_mobile and not self.annee.courbe:
            message = "Sans courbe de charge, l’énergie d’une autre pointe n’est pas connue."
            raise TurpeError(message, champ="formule")
        return self.chiffrer(souscription)

    def chiffrer(self, souscription: Souscription) -> Option:
        formule = souscription.formule
        year = Periode(self.jour, self.jour + len(self.annee.periode) * DAY)
        redaction = Redaction(self.grille, souscription, year)
        redaction.fixe(year, WHOLE, self.cta, card=self.site.card)
        energies = energies_kwh(formule, self.classes_wh(formule))
        for classe, kwh in energies.items():
            redaction.energie(classe, kwh)
        hours, trips = None, False
        if formule.domaine == BTINF:
            trips = 1000 * souscription.puissances[0] < self.besoin_va
        elif charge := self.charge(formule):
            hours = self._depassements(redaction, charge)
            trips = self.site.disjoncteur and hours > 0
            self._reactif(redaction, charge)
        return Option(cout_of([redaction]), energies, hours, trips)

    def _depassements(self, redaction: Redaction, charge: Charge) -> Decimal:
        domaine, powers = self.site.domaine, redaction.souscription.par_classe
        limits = {classe: int(WATTS[domaine] * power) for classe, power in powers.items()}
        hours = _decimal(sum(charge.heures(classe, limit) for classe, limit in limits.items()))
        if domaine == BTSUP:
            redaction.heures(hours)
        elif hours:
            roots = {c: _decimal(charge.quadratique_kw(c, limit)) for c, limit in limits.items()}
            redaction.quadratique({classe: root for classe, root in roots.items() if root})
        return hours

    def _reactif(self, redaction: Redaction, active: Charge) -> None:
        if not self.reactif_compte:
            return
        reactive, kvarh = self.charge(redaction.souscription.formule, reactive=True), ZERO
        for month in SAISON_HAUTE if reactive else ():
            drawn, used = (_heures_pleines(each, month) for each in (reactive, active))
            if drawn and used:
                kvarh += redaction.reactif_facturable(drawn, used)
        redaction.reactif(kvarh)

    @property
    def reactif_compte(self) -> bool:
        priced = all(f"{HTA}.{name}" in self.grille.coefficients for name in ("reactif", "tan_phi"))
        has_curves = bool(self.annee.courbe and self.annee.courbe_reactive)
        return self.site.domaine == HTA and priced and has_curves

    def charge(self, formule: Formule, *, reactive: bool = False) -> Charge | None:
        runs = self.annee.courbe_reactive if reactive else self.annee.courbe
        key = (formule.pointe_mobile, reactive)
        if runs and key not in self._charges:
            steps = map(par_dix_minutes, runs) if formule.domaine == HTA else runs
            months = [mois.periode for mois in self.annee.mois]
            self._charges[key] = Charge(steps, self._decoupage(formule), months)
        return self._charges.get(key)

    @property
    def couverture_courbe(self) -> float | None:
        """The share of the year that overruns are counted on. None where none are billed."""
        if self.site.domaine == BTINF:
            return None
        charge = self.charge(self.actuel.formule)
        return round(charge.couverture(), 4) if charge else 0.0

    def classes_wh(self, formule: Formule) -> dict[str, float]:
        mobile = formule.pointe_mobile
        if mobile not in self._classes:
            other_peak = mobile != self.site.souscription.formule.pointe_mobile
            self._classes[mobile] = self.annee.classes_wh(
                self._decoupage(formule), self.charge(formule), reclasser=other_peak
            )
        return self._classes[mobile]

    def _decoupage(self, formule: Formule) -> Decoupage:
        if formule.pointe_mobile:
            return calendrier.pointe_mobile(self.bareme, self.site.sans_pointe, self.annee.periode)
        return self.site.pointe_fixe

    @cached_property
    def hivers_inconnus(self) -> list[int]:
        return calendrier.hivers_inconnus(self.bareme, self.annee.periode)

    @property
    def pointe_mobile_inconnue(self) -> str:
        winters = " et ".join(f"{year}-{year + 1}" for year in self.hivers_inconnus)
        which = "des hivers" if len(self.hivers_inconnus) > 1 else "de l’hiver"
        return f"Les jours de pointe mobile {which} {winters} ne sont pas renseignés."

    @cached_property
    def besoin_va(self) -> int:
        """The least that never tripped the breaker. Each phase has a third of the subscription."""
        pointe, appels = self.annee.pointe, self.annee.appels
        phase = appels.phase_va if appels else None
        return max(pointe.valeur if pointe else 0, 3 * (phase or 0))

    @cached_property
    def baisse_exclue(self) -> str:
        """Up to 36 kVA, why the measures cannot show that a lower power is safe. Else empty."""
        appels = self.annee.appels
        if appels is None and not self.site.communicant:
            return "ce compteur ne relève pas la puissance maximale"
        if appels is None:
            return "la puissance maximale du compteur n’a pas été collectée"
        if appels.jours < MIN_JOURS or appels.jours_saison_haute < MIN_JOURS_SAISON_HAUTE:
            return "la puissance maximale n’est pas connue sur toute une année, hiver compris"
        if appels.jours_phase < MIN_JOURS and self.site.triphase is not False:
            known = "est" if self.site.triphase else "est peut-être"
            return f"le point {known} triphasé et ses phases ne sont pas connues sur une année"
        return ""

    def classes_figees(self, formule: Formule) -> list[str]:
        """Above 36 kVA, the classes of which too little is known to lower their power."""
        charge = self.charge(formule)
        blind = ["P"] if formule.pointe_mobile and self.hivers_inconnus else []
        return [
            classe
            for classe in formule.classes
            if not charge or classe in blind or charge.couverture(classe) < MIN_COUVERTURE
        ]

    def _cheapest(self, formule: Formule) -> Souscription:
        if formule.domaine == BTINF:
            return Souscription(formule, (self._smallest_safe(formule),) * len(formule.classes))
        if formule.pointe_mobile and self.hivers_inconnus:
            # Nothing says what the peak hours drew, so the powers stay as they are.
            return Souscription(formule, self.site.souscription.puissances)
        return Souscription(formule, tuple(map(Decimal, self._best_powers(formule))))

    def _smallest_safe(self, formule: Formule) -> Decimal:
        kva = max(Decimal(self.besoin_va) / 1000, formule.pas)
        if self.baisse_exclue:
            kva = max(kva, self.site.souscription.puissances[0])
        if kva > LIMITES[BTINF][1]:
            raise TurpeError("La puissance appelée dépasse 36 kVA, le plafond de cette formule.")
        return kva.quantize(formule.pas, ROUND_CEILING)

    def _best_powers(self, formule: Formule) -> Sequence[int]:
        charge, now = self.charge(formule), self.site.souscription.par_classe
        watts, (lowest, highest) = WATTS[formule.domaine], LIMITES[formule.domaine]
        peaks = [ceil(charge.pointe_w(c) / watts) if charge else 0 for c in formule.classes]
        kept = self.classes_figees(formule)
        floors = [
            max(1, ceil(now[classe]) * (classe in kept), peak * self.site.disjoncteur)
            for classe, peak in zip(formule.classes, peaks, strict=True)
        ]
        floors[-1] = max(floors[-1], int(lowest))
        allowed = max(min(self.site.raccordement or highest, highest), ceil(max(now.values())))
        if max(floors) > max(allowed, int(lowest)):
            raise TurpeError("La puissance appelée dépasse celle du raccordement.")
        ceiling = max(*floors, min(max(peaks), allowed))
        prices = [self.grille.coefficient(f"{formule.code}.puissance.{c}") for c in formule.classes]
        costs = [
            self._cost(classe, float(price), float(price - following), charge)
            for classe, price, following in zip(
                formule.classes, prices, [*prices[1:], ZERO], strict=True
            )
        ]
        solve = optimum.cheapest_convex if formule.domaine == HTA else optimum.cheapest
        return solve(costs, floors, ceiling)

    def _cost(self, classe: str, price: float, slope: float, charge: Charge | None) -> optimum.Cost:
        if charge is None:
            return lambda power: slope * power
        if self.site.domaine == BTSUP:
            hourly = float(self.grille.coefficient(f"{BTSUP}.heure_depassement"))
            return lambda kva: slope * kva + hourly * charge.heures(classe, WATTS[BTSUP] * kva)
        factor = float(self.grille.coefficient(f"{HTA}.facteur_depassement")) * price
        return lambda kw: slope * kw + factor * charge.quadratique_kw(classe, WATTS[HTA] * kw)


def _heures_pleines(charge: Charge | None, month: int) -> Decimal:
    energies = charge.energies_wh(month) if charge else {}
    return _decimal((energies.get("P", 0) + energies.get("HPH", 0)) / 1000)


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.6f}")
