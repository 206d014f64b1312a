"""Tariff, reading frequency, CAR, profile and CJA."""

import datetime as dt
from collections.abc import Iterator

from dateutil.relativedelta import relativedelta

from demandes.codes import PROFILS, TARIFS_A_CAPACITE, Accord, Frequence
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
GRANDS_PROFILS = tuple(code for code, _ in PROFILS if code not in PETITS_PROFILS)
PETITES_FREQUENCES = (Frequence.SEMESTRIELLE, Frequence.MENSUELLE)
CHAMPS_CJA = ("cja_annuelle", "cja_mensuelle", "cja_journalieres")
JOURS_PAR_AN = 365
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
    """Applies the guide's seven cases, the first three as one: OMEGA never tells its own CAR."""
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
    if releve in PETITES_FREQUENCES and choisi not in PETITS_PROFILS:
        message = f"La relève {releve} exige un profil P011 ou P012."
        yield Erreur("profil", "profil_incompatible", message)
    elif releve and releve not in PETITES_FREQUENCES and choisi not in GRANDS_PROFILS:
        message = (
            f"La relève {releve} va avec un profil de P013 à P019 : "
            "GRDF remplacera celui-ci par le profil du contrat précédent."
        )
        yield Avertissement("profil", "profil_incompatible", message)
    elif choisi not in (*PETITS_PROFILS, *GRANDS_PROFILS):
        yield Avertissement("profil", "profil_inconnu", "Les profils vont de P011 à P019.")
    elif choisi in PETITS_PROFILS and valeur is not None:
        attendu = PETITS_PROFILS[valeur >= SEUIL_P012_KWH]
        if choisi != attendu:
            message = f"Une CAR de {format_number(valeur)} kWh correspond au profil {attendu}."
            yield Avertissement("profil", "profil_inattendu", message)


def cja(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    """Checks the daily capacities. The guide's RG4, RG7, RG8 and RG9 only define the values."""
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


def cja_suffisante(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    """Warns of an annual CJA too small to carry the CAR, as one typed in MWh is."""
    return _cja_porte(chf, chf.get("car_kwh") or 0, "la CAR")


def cja_suffisante_sans_car(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    """Without a CAR, checks the CJA against the lowest CAR that the tariff allows."""
    tranche = contexte.tranches.get(chf.get("tarif", ""))
    if tranche and not chf.get("car_kwh"):
        yield from _cja_porte(chf, tranche.min_kwh, "la plus petite CAR de ce tarif")


def _cja_porte(chf: Valeurs, besoin: int, nom: str) -> Iterator[Constat]:
    capacite = chf.get("cja_annuelle")
    if capacite and chf.get("tarif") in TARIFS_A_CAPACITE and capacite * JOURS_PAR_AN < besoin:
        message = (
            f"{format_number(capacite)} kWh par jour font {format_number(capacite * JOURS_PAR_AN)} "
            f"kWh par an au plus, moins que {nom} ({format_number(besoin)} kWh). "
            "La CJA est-elle bien en kWh, et non en MWh ?"
        )
        yield Avertissement("cja_annuelle", "cja_insuffisante", message)


def _mensuelle(mois: list[str], debut: dt.date) -> Iterator[Constat]:
    """RG6 runs from the month of the switch to "the twelfth following", which reads two ways."""
    dernier = debut + UN_AN
    if any(not f"{debut:%Y-%m}" <= each <= f"{dernier:%Y-%m}" for each in mois):
        message = f"Choisissez un mois de {debut:%m/%Y} à {dernier:%m/%Y}."
        yield Erreur("cja_mensuelle", "RG6", message)
    elif f"{dernier:%Y-%m}" in mois:
        message = f"{dernier:%m/%Y} est à la limite de ce qu’admet GRDF, qui pourrait le refuser."
        yield Avertissement("cja_mensuelle", "RG6", message)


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
