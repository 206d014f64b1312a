"""A study in words: the advice, and everything that it assumes."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from dateutil.relativedelta import relativedelta

from mesures.analyse.souscription import BT_INF_KVA, MONOPHASE_MAX_KVA, TRIPHASE_KVA
from mesures.turpe.charge import STEP
from mesures.turpe.etude import MIN_COUVERTURE, MIN_JOURS, Etude, Option
from mesures.turpe.facture import SUPPLEMENT_DE_RELEVE, ZERO
from mesures.turpe.formules import BTINF, BTSUP, HTA, LIMITES
from portal.ui.french import counted, format_day, format_number, format_quantity

CHANGER, CONSERVER, RENFORCER = "changer", "conserver", "renforcer"
ACTIONS = {
    CHANGER: "Changer de souscription",
    CONSERVER: "Conserver la souscription",
    RENFORCER: "Augmenter la puissance",
}
# Less than this a year, in euros, is not worth a change.
SEUIL = Decimal(1)


@dataclass(frozen=True)
class ConseilTurpe:
    """`economie` is a year's, before CTA and VAT. It is negative when more power is needed."""

    action: str
    option: Option
    economie: Decimal
    economie_cta: Decimal
    texte: str

    @property
    def libelle(self) -> str:
        return ACTIONS[self.action]

    @property
    def gain(self) -> Decimal:
        """What rankings count: a site that needs more power saves nothing."""
        return max(self.economie, ZERO)


def euros(amount: Decimal, decimals: int = 2) -> str:
    return f"{format_number(amount, decimals)}\xa0€"


def conseil_of(etude: Etude) -> ConseilTurpe:
    """Chooses the option to advise. It counts the CTA, which can undo a saving."""
    actuel = etude.actuel
    cheaper = [option for option in etude.options if etude.economie(option) >= SEUIL]
    best = min(cheaper or etude.options, key=_with_cta, default=None)
    if actuel.disjoncte:
        why = f"{_excess(etude)} : le site risque de disjoncter."
        if best is None:
            text = f"{why} Il faut étudier un raccordement plus puissant."
            return ConseilTurpe(RENFORCER, actuel, ZERO, ZERO, text)
        return _move(RENFORCER, etude, best, f"{why} ")
    if best is None or min(etude.economie(best), _with_cta(actuel) - _with_cta(best)) < SEUIL:
        text = "Aucune autre formule ou puissance ne réduit sensiblement le coût, CTA comprise."
        return ConseilTurpe(CONSERVER, actuel, ZERO, ZERO, text)
    return _move(CHANGER, etude, best, "")


def _excess(etude: Etude) -> str:
    pointe = etude.annee.pointe
    if pointe and pointe.valeur >= etude.besoin_va:
        return f"Un appel de {format_quantity(pointe.valeur, pointe.unite)} dépasse la souscription"
    phase = format_quantity(etude.besoin_va // 3, "VA")
    return f"Un appel de {phase} sur une seule phase dépasse le tiers de la souscription"


def _with_cta(option: Option) -> Decimal:
    return option.cout.total + option.montants["cta"]


def _move(action: str, etude: Etude, best: Option, why: str) -> ConseilTurpe:
    saving, formule = etude.economie(best), best.formule
    if formule == etude.actuel.formule:
        text = f"Garder la formule {formule.code} et souscrire {best.souscription.texte}"
    else:
        text = f"Passer en {formule.code} ({formule.libelle.lower()}) à {best.souscription.texte}"
    verb = "économise" if saving >= 0 else "coûte en plus"
    text = f"{why}{text} {verb} {euros(abs(saving), 0)} HT par an"
    cta = etude.actuel.montants["cta"] - best.montants["cta"]
    if abs(cta) >= SEUIL:
        text += f" ; la CTA {'baisse' if cta > 0 else 'augmente'} de {euros(abs(cta), 0)}"
    text += "."
    if hours := best.heures_depassement:
        text += (
            f" Ce choix accepte environ {format_number(hours, 1)}\xa0h de dépassement par an, dont "
            f"le coût ({euros(best.cout.montants['depassement'], 0)}) est compté."
        )
    return ConseilTurpe(action, best, saving, cta, text)


def fiable(etude: Etude) -> bool:
    """Whether the study rests on nearly a year of all that it needs."""
    if etude.site.domaine == BTINF:
        enough = not etude.baisse_exclue and etude.annee.part_sans_classe < 1 - MIN_COUVERTURE
    else:
        enough = not etude.classes_figees(etude.actuel.formule)
    return enough and etude.annee.jours >= MIN_JOURS


def avertissements(etude: Etude, conseil: ConseilTurpe) -> list[str]:
    """What weakens the figures: the grid's evidence, and what the measures lack."""
    found = [*etude.actuel.cout.avertissements, *conseil.option.cout.avertissements]
    if etude.site.communicant:
        found = [text for text in found if text != SUPPLEMENT_DE_RELEVE]
    return list(dict.fromkeys([*_lacks(etude), *etude.site.hypotheses, *found]))


def _lacks(etude: Etude) -> Iterator[str]:
    annee, formule = etude.annee, etude.actuel.formule
    if annee.jours < MIN_JOURS:
        yield (
            f"Les mesures ne couvrent que {counted(annee.jours, 'jour')} sur "
            f"{len(annee.periode)} : le reste de l’année est estimé."
        )
    if annee.part_sans_classe >= 0.01:
        classed = annee.courbe or annee.part_sans_classe < 1
        yield (
            f"{format_number(100 * annee.part_sans_classe, 0)}\xa0% de l’énergie n’a pas de classe "
            "horaire dans les relevés : elle est répartie "
            + ("d’après les autres mesures." if classed else "selon la durée de chaque classe.")
        )
    if formule.pointe_mobile and etude.hivers_inconnus:
        yield (
            f"{etude.pointe_mobile_inconnue} L’énergie de pointe n’est comptée comme telle que si "
            "les index la donnent, et les puissances en pointe mobile ne sont pas optimisées."
        )
    if formule.domaine == BTINF:
        if etude.baisse_exclue:
            yield f"Aucune baisse de puissance n’est proposée : {etude.baisse_exclue}."
    elif not annee.courbe:
        yield (
            "Sans courbe de charge, les dépassements ne sont pas chiffrés et aucune baisse de "
            "puissance n’est proposée."
        )
    else:
        if kept := etude.classes_figees(formule):
            yield f"Trop peu de courbe pour baisser la puissance en {', '.join(kept)}."
        if (step := max(run.pas_minutes for run in annee.courbe)) > STEP:
            yield f"Un pas de {step} minutes lisse les pointes et minore les dépassements."


def hypotheses(etude: Etude, conseil: ConseilTurpe) -> list[str]:
    """What holds for any such study, and what stands between the advice and its saving."""
    annee, domaine = etude.annee, etude.site.domaine
    found = [
        f"La consommation {annee.periode} ({counted(annee.jours, 'jour mesuré', 'jours mesurés')}) "
        f"est supposée se répéter. Elle est chiffrée aux prix du {format_day(etude.jour)} : "
        f"{etude.grille.nom}, CTA à {format_number(etude.cta.pourcent)}\xa0%.",
        "Seul le réseau est chiffré, hors TVA : ni la fourniture d’énergie, ni l’accise, ni les "
        "frais d’un changement de puissance.",
    ]
    if domaine == BTINF:
        found += _disjoncteur(etude, conseil)
    elif annee.courbe:
        ratio = ", avec une limite de 0,93 kW par kVA souscrit" if domaine == BTSUP else ""
        found.append(
            f"Les dépassements sont estimés sur la courbe de charge{ratio}. Enedis facture ceux "
            "que relève le compteur."
        )
    if domaine == BTSUP and etude.site.disjoncteur:
        found.append("Le point a un disjoncteur : aucun dépassement n’est accepté.")
    if domaine == BTSUP and annee.courbe and etude.besoin_va <= 930 * LIMITES[BTINF][1]:
        found.append("La pointe reste sous 36 kVA : un raccordement plus petit mérite une étude.")
    if domaine == HTA:
        found.append(
            "L’énergie réactive soutirée est comptée sur les mois dont la courbe est connue ; "
            "l’énergie réactive injectée ne l’est pas."
            if etude.reactif_compte
            else "L’énergie réactive n’est pas comptée : il y faut sa courbe de charge."
        )
    if etude.actuel.formule not in etude.formules:
        found.append(
            f"La formule actuelle, {etude.actuel.formule.code}, ne peut plus être choisie avec "
            "ce compteur."
        )
    return found + list(_delais(etude, conseil))


def _disjoncteur(etude: Etude, conseil: ConseilTurpe) -> Iterator[str]:
    kva, now = conseil.option.souscription.puissances[0], etude.site.souscription.puissances[0]
    if kva == now:
        return
    appels = etude.annee.appels
    phases = " sur chaque phase" if appels and appels.phase_va is not None else ""
    yield (
        f"La puissance conseillée couvre le plus fort appel relevé{phases}, "
        "sans marge pour un nouvel équipement."
    )
    usual = TRIPHASE_KVA if etude.site.triphase else BT_INF_KVA
    if kva not in usual and conseil.option.formule.pas == 1:
        step = next(each for each in usual if each >= kva)
        yield f"Si l’offre ne propose que les paliers usuels, retenir {step}\xa0kVA."
    if etude.site.triphase is False and kva > now and kva > MONOPHASE_MAX_KVA:
        yield "Au-delà de 12 kVA, il faut en général passer en triphasé."


def _delais(etude: Etude, conseil: ConseilTurpe) -> Iterator[str]:
    if conseil.action == CONSERVER:
        return
    yield "Une formule et des puissances se choisissent pour douze mois."
    site, advised = etude.site, conseil.option.souscription
    changes = (
        ("La formule", site.formule_modifiee_le, advised.formule != site.souscription.formule),
        (
            "La puissance",
            site.puissance_modifiee_le,
            advised.texte != site.souscription.texte,
        ),
    )
    for subject, day, advises in changes:
        if advises and day and (free := day + relativedelta(years=1)) > etude.jour:
            yield (
                f"{subject} a changé le {format_day(day)} : un nouveau changement peut être refusé "
                f"ou facturé avant le {format_day(free)}."
            )
