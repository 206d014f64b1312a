"""The tariff's formulas, their time classes, and the powers that each lets a customer subscribe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import cycle, pairwise
from typing import TypeVar

from portal.errors import PortalError
from portal.ui.french import format_number, quoted

T = TypeVar("T")
BTINF, BTSUP, HTA = "BTINF", "BTSUP", "HTA"
DOMAINES = {BTINF: "BT ≤ 36 kVA", BTSUP: "BT > 36 kVA", HTA: "HTA"}
QUATRE_CLASSES = ("HPH", "HCH", "HPB", "HCB")
CINQ_CLASSES = ("P", *QUATRE_CLASSES)
CLASSES = {
    "BASE": "Toutes heures",
    "HP": "Heures pleines",
    "HC": "Heures creuses",
    "P": "Pointe",
    "HPH": "Heures pleines, saison haute",
    "HCH": "Heures creuses, saison haute",
    "HPB": "Heures pleines, saison basse",
    "HCB": "Heures creuses, saison basse",
}
SYNONYMES = {"HPE": "HPB", "HCE": "HCB", "POINTE": "P", "PTE": "P", "PF": "P", "PM": "P"}
# The five classes that each coarser one is the sum of.
REGROUPEMENTS = {"BASE": CINQ_CLASSES, "HP": ("P", "HPH", "HPB"), "HC": ("HCH", "HCB")}
SAISON_HAUTE = (11, 12, 1, 2, 3)
MOIS_DE_POINTE = (12, 1, 2)
# The bounds of the highest subscribed power. HTA's ceiling only keeps out typing mistakes.
LIMITES = {
    BTINF: (Decimal("0.1"), 36),
    BTSUP: (Decimal(37), 250),
    HTA: (Decimal(1), 100_000),
}


class TurpeError(PortalError):
    """What the tariff cannot price. `champ` names the input at fault, if one is."""

    code = "turpe_incalculable"

    def __init__(self, message: str, *, code: str = "", champ: str = "") -> None:
        super().__init__(message, code=code)
        self.champ = champ


@dataclass(frozen=True)
class Formule:
    code: str
    libelle: str
    domaine: str
    classes: tuple[str, ...]
    pas: Decimal = Decimal(1)
    pointe_mobile: bool = False

    @property
    def unite(self) -> str:
        return "kW" if self.domaine == HTA else "kVA"

    @property
    def par_classe(self) -> bool:
        """Up to 36 kVA, one power serves every class."""
        return self.domaine != BTINF

    def mois_de(self, classe: str) -> tuple[int, ...]:
        """The months in which a class occurs."""
        if classe == "P" and not self.pointe_mobile:
            return MOIS_DE_POINTE
        if classe in ("P", "HPH", "HCH"):
            return SAISON_HAUTE
        low = classe in ("HPB", "HCB")
        return tuple(month for month in range(1, 13) if not (low and month in SAISON_HAUTE))

    def par_classes(self, typed: Mapping[str, T], champ: str) -> dict[str, T]:
        """Keys as invoices spell them become ours. Above 36 kVA, a peak dial is let through."""
        known = CINQ_CLASSES if self.domaine == BTSUP else self.classes
        found: dict[str, T] = {}
        for name, value in typed.items():
            code = classe_of(name)
            if code not in known:
                raise TurpeError(
                    f"La classe {quoted(name)} n’existe pas en {self.code}. "
                    f"Classes possibles : {', '.join(self.classes)}.",
                    champ=champ,
                )
            if code in found:
                raise TurpeError(f"La classe {code} est donnée deux fois.", champ=champ)
            found[code] = value
        return {code: found[code] for code in known if code in found}

    def regrouper(self, energies: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """Energies by this formula's classes. A meter may count finer ones, and idle ones."""
        found: dict[str, Decimal] = {}
        counted: set[str] = set()
        for name, kwh in energies.items():
            code = classe_of(name)
            if not kwh and code in CLASSES:
                continue
            parts = set(REGROUPEMENTS.get(code, [code]))
            if parts & counted:
                message = f"L’énergie de la classe {code} est donnée deux fois."
                raise TurpeError(message, champ="energies_kwh")
            counted |= parts
            whole = next((c for c in self.classes if parts <= {*REGROUPEMENTS.get(c, ())}), name)
            found[whole] = found.get(whole, 0) + kwh
        return self.par_classes(found, "energies_kwh")


FORMULES = {
    each.code: each
    for each in (
        Formule("BTINFCU4", "Courte utilisation, 4 classes", BTINF, QUATRE_CLASSES),
        Formule("BTINFMU4", "Moyenne utilisation, 4 classes", BTINF, QUATRE_CLASSES),
        Formule("BTINFLU", "Longue utilisation", BTINF, ("BASE",), pas=Decimal("0.1")),
        Formule("BTINFCUST", "Courte utilisation, sans heures creuses", BTINF, ("BASE",)),
        Formule("BTINFMUDT", "Moyenne utilisation, 2 classes", BTINF, ("HP", "HC")),
        Formule("BTSUPCU4", "Courte utilisation", BTSUP, QUATRE_CLASSES),
        Formule("BTSUPLU4", "Longue utilisation", BTSUP, QUATRE_CLASSES),
        Formule("HTACU5", "Courte utilisation, pointe fixe", HTA, CINQ_CLASSES),
        Formule("HTALU5", "Longue utilisation, pointe fixe", HTA, CINQ_CLASSES),
        Formule(
            "HTACUPM5", "Courte utilisation, pointe mobile", HTA, CINQ_CLASSES, pointe_mobile=True
        ),
        Formule(
            "HTALUPM5", "Longue utilisation, pointe mobile", HTA, CINQ_CLASSES, pointe_mobile=True
        ),
    )
}
SANS_COMPTEUR_COMMUNICANT = ("BTINFCUST", "BTINFMUDT")


def classe_of(typed: str) -> str:
    code = typed.strip().upper()
    return SYNONYMES.get(code, code)


def formule_of(typed: str) -> Formule:
    if found := FORMULES.get("".join(filter(str.isalnum, typed)).upper()):
        return found
    raise TurpeError(
        f"La formule {quoted(typed)} est inconnue. Formules possibles : {', '.join(FORMULES)}.",
        champ="formule",
    )


def ouvertes(domaine: str, *, communicant: bool) -> list[Formule]:
    """The formulas that a point may take without work on its connection or its meter."""
    closed = SANS_COMPTEUR_COMMUNICANT if communicant else ("BTINFCU4", "BTINFMU4")
    return [f for f in FORMULES.values() if f.domaine == domaine and f.code not in closed]


@dataclass(frozen=True)
class Souscription:
    """A formula and its powers, in kVA or kW, one for each of its classes in their order."""

    formule: Formule
    puissances: tuple[Decimal, ...]

    @property
    def par_classe(self) -> dict[str, Decimal]:
        return dict(zip(self.formule.classes, self.puissances, strict=True))

    @property
    def texte(self) -> str:
        shown = self.puissances if len(set(self.puissances)) > 1 else self.puissances[:1]
        return f"{'/'.join(map(format_number, shown))}\xa0{self.formule.unite}"


def souscrire(
    formule: Formule, puissances: Decimal | Mapping[str, Decimal] | Sequence[Decimal]
) -> Souscription:
    """Checks powers against the tariff's rules. One number stands for every class."""
    if isinstance(puissances, Sequence):
        if len(puissances) not in (1, len(formule.classes)):
            raise _refusal(
                f"Donnez une puissance, ou une par classe : {', '.join(formule.classes)}."
            )
        puissances = dict(zip(formule.classes, cycle(puissances)))
    if isinstance(puissances, Mapping):
        values = _in_order(formule, formule.par_classes(puissances, "puissances"))
    else:
        values = (puissances,) * len(formule.classes)
    lowest, highest = LIMITES[formule.domaine]
    if min(values) < 0:
        raise _refusal("Une puissance ne peut pas être négative.")
    for (before, low), (after, high) in pairwise(zip(formule.classes, values, strict=True)):
        if high < low:
            raise _refusal(
                f"La puissance en {after} ({format_number(high)}) ne peut pas être inférieure à "
                f"celle en {before} ({format_number(low)}) : les puissances vont en croissant "
                f"dans l’ordre {', '.join(formule.classes)}."
            )
    if not lowest <= values[-1] <= highest:
        raise _refusal(
            f"En {formule.code}, la puissance{' la plus haute' * formule.par_classe} va de "
            f"{format_number(max(lowest, formule.pas))} à {format_number(highest)} {formule.unite}."
        )
    if any(value % formule.pas for value in values):
        raise _refusal(
            f"En {formule.code}, la puissance se souscrit par pas de "
            f"{format_number(formule.pas)} {formule.unite}."
        )
    return Souscription(formule, values)


def _in_order(formule: Formule, given: dict[str, Decimal]) -> tuple[Decimal, ...]:
    if not formule.par_classe:
        if len(set(given.values())) != 1:
            raise _refusal("Jusqu’à 36 kVA, une seule puissance vaut pour toutes les classes.")
        return (max(given.values()),) * len(formule.classes)
    if missing := [code for code in formule.classes if code not in given]:
        raise _refusal(f"Il manque la puissance en {', '.join(missing)}.")
    if formule.domaine == BTSUP and given.get("P", given["HPH"]) != given["HPH"]:
        raise _refusal("En basse tension, la pointe a la puissance de la classe HPH.")
    return tuple(given[code] for code in formule.classes)


def _refusal(message: str) -> TurpeError:
    return TurpeError(message, champ="puissances")
