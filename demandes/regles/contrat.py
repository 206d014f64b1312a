"""Tariff, reading frequency, CAR, profile and CJA."""

import datetime as dt
from collections.abc import Iterator

from dateutil.relativedelta import relativedelta

from demandes.codes import TARIFS_A_CAPACITE, Accord, Frequence
from demandes.regles.bilan import (
    Avertissement,
    Constat,
    Contexte,
    Erreur,
    Tranche,
    Valeurs,
    donne,
)
from portal.ui.french import format_day, format_number

SEUIL_P012_KWH = 6_000
PETITS_PROFILS = ("P011", "P012")
PETITES_FREQUENCES = (Frequence.SEMESTRIELLE, Frequence.MENSUELLE)
CHAMPS_CJA = ("cja_annuelle", "cja_mensuelle", "cja_journalieres")
UN_AN = relativedelta(months=12)


def meme_tarif(chf: Valeurs) -> bool:
    return donne(chf, "tarif") and chf["tarif"] == chf.get("tarif_actuel")


def fournisseur(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    if donne(chf, "cad") and contexte.cads and chf["cad"] not in contexte.cads:
        yield Erreur("cad", "cad_inconnu", f"Choisissez parmi : {', '.join(contexte.cads)}.")
    if chf.get("offre_historique") and not contexte.fournisseur_historique:
        message = "Seul le fournisseur historique peut maintenir l’offre historique."
        yield Erreur("offre_historique", "offre_historique_reservee", message)


def frequence(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    tarif, choisie = chf.get("tarif", ""), chf.get("frequence_releve", "")
    tranche = contexte.tranches.get(tarif)
    if tranche is None or not choisie:
        return
    if tranche.frequences[choisie] == Accord.KO:
        permises = [code for code, accord in tranche.frequences.items() if accord != Accord.KO]
        message = f"Le tarif {tarif} n’admet pas la relève {choisie}, mais {', '.join(permises)}."
        yield Erreur("frequence_releve", "frequence_interdite", message)
    elif tranche.frequences[choisie] == Accord.TOLERE:
        message = f"La relève {choisie} est seulement tolérée au tarif {tarif}."
        yield Avertissement("frequence_releve", "frequence_toleree", message)


def car(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    """The guide's seven cases. OMEGA never tells the CAR in force, so 1 to 3 look alike."""
    tarif, valeur = chf.get("tarif", ""), chf.get("car_kwh")
    tranche = contexte.tranches.get(tarif)
    if tranche is None:
        return
    hors_plage = "" if valeur is None else _hors_plage(valeur, tarif, tranche)
    if meme_tarif(chf):
        if valeur is not None:
            message = (
                "À tarif inchangé, GRDF reconduit sa propre CAR : celle-ci ne sera pas envoyée."
            )
            yield Avertissement("car_kwh", "DEM_COH55", message)
        if hors_plage:
            yield Avertissement("car_kwh", "DEM_COH406", hors_plage)
        return
    connu = donne(chf, "tarif_actuel")
    if not connu:
        message = (
            "Sans le tarif actuel, la CAR ne peut pas être contrôlée : GRDF l’exige si le tarif "
            "change, et refuse toute autre valeur que la sienne s’il ne change pas."
        )
        yield Avertissement("tarif_actuel", "tarif_actuel_inconnu", message)
    if valeur is None:
        if connu:
            yield Erreur("car_kwh", "DEM_COH54", "Le tarif change : indiquez la CAR.")
    elif hors_plage:
        yield (Erreur if connu else Avertissement)("car_kwh", "DEM_COH199", hors_plage)
    elif tranche.alerte_kwh is not None and valeur > tranche.alerte_kwh:
        message = (
            f"Au-delà de {format_number(tranche.alerte_kwh)} kWh par an, "
            f"GRDF conseille un tarif supérieur au {tarif}."
        )
        yield Avertissement("car_kwh", "car_elevee", message)


def _hors_plage(valeur: int, tarif: str, tranche: Tranche) -> str:
    if valeur < tranche.min_kwh:
        return f"Le tarif {tarif} exige une CAR d’au moins {format_number(tranche.min_kwh)} kWh/an."
    if tranche.max_kwh is not None and valeur > tranche.max_kwh:
        return f"Le tarif {tarif} admet une CAR d’au plus {format_number(tranche.max_kwh)} kWh/an."
    return ""


def profil(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    choisi, releve, valeur = chf.get("profil"), chf.get("frequence_releve"), chf.get("car_kwh")
    if not choisi:
        return
    if releve and (releve in PETITES_FREQUENCES) != (choisi in PETITS_PROFILS):
        permis = "P011 ou P012" if releve in PETITES_FREQUENCES else "de P013 à P019"
        yield Erreur(
            "profil", "profil_incompatible", f"La relève {releve} exige un profil {permis}."
        )
    elif choisi in PETITS_PROFILS and valeur is not None:
        attendu = PETITS_PROFILS[valeur >= SEUIL_P012_KWH]
        if choisi != attendu:
            message = f"Une CAR de {format_number(valeur)} kWh correspond au profil {attendu}."
            yield Avertissement("profil", "profil_inattendu", message)


def cja(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    """RG4, RG7, RG8 and RG9 say what the values mean, and leave nothing to check."""
    tarif, debut = chf.get("tarif"), chf.get("date_demandee")
    donnees = [champ for champ in CHAMPS_CJA if donne(chf, champ)]
    if tarif in TARIFS_A_CAPACITE:
        if not chf.get("cja_annuelle"):
            message = f"Le tarif {tarif} demande une CJA annuelle supérieure à zéro."
            yield Erreur("cja_annuelle", "cja_requise", message)
    elif tarif and donnees:
        message = (
            f"La CJA ne concerne que les tarifs T4 et TP : en {tarif}, elle n’est pas envoyée."
        )
        yield Avertissement(donnees[0], "cja_sans_objet", message)
    for champ, regle in (("cja_mensuelle", _mensuelle), ("cja_journalieres", _journalieres)):
        if champ not in donnees:
            continue
        lignes = chf[champ] if isinstance(chf[champ], list) else [chf[champ]]
        if not all(ligne["date"] and ligne["valeur"] for ligne in lignes):
            message = "Une souscription supplémentaire a une date et une valeur supérieure à zéro."
            yield Erreur(champ, "cja_incomplete", message)
        if debut:
            yield from regle([ligne["date"] for ligne in lignes if ligne["date"]], debut)
        else:
            message = "Une souscription supplémentaire suppose une date demandée."
            yield Erreur(champ, "cja_sans_date_demandee", message)


def _mensuelle(mois: list[str], debut: dt.date) -> Iterator[Constat]:
    """RG6, and RG10: the month of the switch counts, even if it has begun."""
    dernier = debut + relativedelta(months=11)
    if any(not f"{debut:%Y-%m}" <= each <= f"{dernier:%Y-%m}" for each in mois):
        message = f"Choisissez un mois de {debut:%m/%Y} à {dernier:%m/%Y}."
        yield Erreur("cja_mensuelle", "RG6", message)


def _journalieres(dates: list[str], debut: dt.date) -> Iterator[Constat]:
    champ, jours = "cja_journalieres", [dt.date.fromisoformat(each) for each in dates]
    dernier = debut + UN_AN - dt.timedelta(days=1)
    for date in sorted(set(jours)):
        if date < debut:
            yield Erreur(champ, "RG1", f"Le {format_day(date)} précède la date demandée.")
        if jours.count(date) > 1:
            yield Erreur(champ, "RG2", f"Le {format_day(date)} figure plusieurs fois.")
        if date > dernier:
            message = f"Le {format_day(date)} dépasse l’année, close le {format_day(dernier)}."
            yield Erreur(champ, "RG3", message)
