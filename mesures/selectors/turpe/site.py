"""What a TURPE study needs of a point's fiche, with what had to be assumed."""

from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from mesures.analyse.classes import Calendrier
from mesures.analyse.contrat import contrat_of
from mesures.turpe.etude import SiteEtudie
from mesures.turpe.formules import BTINF, BTSUP, FORMULES, HTA, Formule, Souscription, classe_of
from points.fiche.layout import Fiche
from points.fiche.profil import Profil
from points.regles import horaires
from portal.errors import Conflict
from portal.ui.french import quoted

USUAL_OFF_PEAK = horaires.Horaires(((0, 6 * 60), (22 * 60, 24 * 60)))
USUAL_PEAK = horaires.Horaires(((9 * 60, 11 * 60), (18 * 60, 20 * 60)))
LAST_CHANGES = (
    "date_derniere_augmentation_puissance_souscrite",
    "date_derniere_diminution_puissance_souscrite",
)


def site_of(profil: Profil, fiche: Fiche) -> SiteEtudie:
    formule = FORMULES.get(profil.formule_tarifaire)
    if formule is None and profil.formule_tarifaire:
        message = f"La formule {quoted(profil.formule_tarifaire)} n’est pas prise en charge."
        raise Conflict(message, code="formule_inconnue")
    highest = _kilo(profil.puissance_souscrite, profil.puissance_unite)
    given = {classe_of(each.code): _kilo(each.valeur, each.unite) for each in profil.puissances}
    highest = highest or max(given.values(), default=Decimal(0))
    if formule is None or not highest:
        message = "Enedis ne donne pas la formule tarifaire et la puissance souscrite de ce point."
        raise Conflict(message, code="contrat_inconnu")
    assumed: list[str] = []
    if not formule.par_classe:
        given = {}
    elif missing := [classe for classe in formule.classes if classe not in given]:
        assumed.append(
            f"Enedis ne donne pas la puissance en {', '.join(missing)} : la plus haute est retenue."
        )
    powers = accumulate((given.get(classe, highest) for classe in formule.classes), max)
    sans_pointe = _calendrier(profil, formule, assumed)
    connection = (fiche["alimentation_principale"] or {}).get("puissance_raccordement_soutirage")
    meter = fiche["dispositif_comptage"] or {}
    return SiteEtudie(
        souscription=Souscription(formule, tuple(powers)),
        pointe_fixe=_with_peak(sans_pointe, profil, formule, assumed),
        sans_pointe=sans_pointe,
        communicant=formule.domaine != BTINF or _communicates(profil, formule),
        triphase=profil.triphase,
        disjoncteur=formule.domaine == BTSUP and bool(meter.get("disjoncteur")),
        raccordement=int(_kilo(*connection)) if connection else None,
        card=profil.segment == "C1",
        formule_modifiee_le=fiche["date_derniere_modification_formule_tarifaire_acheminement"],
        puissance_modifiee_le=max(filter(None, map(fiche.get, LAST_CHANGES)), default=None),
        hypotheses=tuple(assumed),
    )


def _kilo(valeur: Decimal | None, unite: str) -> Decimal:
    return (valeur or Decimal(0)).scaleb({"VA": -3, "W": -3, "MVA": 3, "MW": 3}.get(unite, 0))


def _communicates(profil: Profil, formule: Formule) -> bool:
    """A four-class formula, or a level of service, proves it whatever the meter is called."""
    if len(formule.classes) == 4 or profil.niveau_ouverture:
        return True
    return profil.type_comptage == "LINKY" and profil.niveau_ouverture is None


def _calendrier(profil: Profil, formule: Formule, assumed: list[str]) -> Calendrier:
    heures = contrat_of(profil).heures
    if heures.creuses is None:
        heures = Calendrier(USUAL_OFF_PEAK)
        assumed.append(
            "Les heures creuses du point ne sont pas connues : là où les relevés ne les "
            f"distinguent pas, elles sont supposées aller {USUAL_OFF_PEAK}."
        )
    return replace(heures, saisons=True, dimanche_creux=formule.domaine == HTA, pointe=None)


def _with_peak(
    calendrier: Calendrier, profil: Profil, formule: Formule, assumed: list[str]
) -> Calendrier:
    if formule.domaine != HTA:
        return calendrier
    postes = {classe_of(each.code): each.periodes_horaires for each in profil.postes_horaires}
    # A meter on a mobile peak is not programmed with the local fixed one.
    peak = None if formule.pointe_mobile else horaires.parse(postes.get("P", ""))
    if peak is None:
        assumed.append(f"La pointe fixe n’est pas connue : elle est supposée aller {USUAL_PEAK}.")
    return replace(calendrier, pointe=peak or USUAL_PEAK)
