"""How the opening index is obtained, and the technician's visit."""

import datetime as dt
from collections.abc import Iterator

from demandes.codes import Frequence, NatureIndex, Prestation
from demandes.regles.bilan import Avertissement, Constat, Contexte, Erreur, Valeurs, donne

JOURS_INDEX_DE_DEPART = 16
# What the work order keeps of each field.
BON_INTERVENTION = {"contact_nom": 20, "contact_code_acces": 5, "contact_complement": 53}


def prestation(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    offertes = contexte.recevabilite.prestations if contexte.recevabilite else ()
    if offertes and donne(chf, "option_prestation") and chf["option_prestation"] not in offertes:
        noms = " ou ".join(f"« {Prestation(code).label} »" for code in offertes)
        message = f"Pour ce PCE, GRDF n’autorise que {noms}."
        yield Erreur("option_prestation", "prestation_non_autorisee", message)


def index_auto_releve(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    erreurs = list(_index(chf, contexte, "index_releve", Prestation.INDEX_CALCULE))
    yield from erreurs
    releve, effet = chf.get("index_releve_date"), chf.get("date_demandee")
    if not erreurs and releve and effet and (effet - releve).days >= JOURS_INDEX_DE_DEPART:
        yield Avertissement(
            "index_releve_date",
            "index_ancien",
            f"Relevé {(effet - releve).days} jours avant le changement, cet index ne servira "
            "qu’à fiabiliser une estimation : un index de départ a moins de 16 jours.",
        )


def index_client(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    yield from _index(chf, contexte, "index_client", Prestation.TELERELEVE)
    if not contexte.recevabilite or chf.get("option_prestation") != Prestation.TELERELEVE:
        return
    ancienne = contexte.recevabilite.telereleve_ancienne
    if ancienne and not donne(chf, "index_client") and not donne(chf, "index_client_date"):
        message = "La dernière télé-relève a plus de 5 jours : demandez son index au client."
        yield Erreur("index_client", "index_client_requis", message)
    elif not ancienne and donne(chf, "index_client"):
        message = "GRDF n’attend un index client que si la télé-relève a plus de 5 jours."
        yield Avertissement("index_client", "index_client_inutile", message)


def nature_probable(chf: Valeurs, index: int, effet: dt.date) -> str:
    """The opening index's nature, as the service option implies it (guide, 3.3.1.2)."""
    option, lu_le = chf.get("option_prestation"), chf.get("index_releve_date")
    if option == Prestation.INDEX_CALCULE:
        recent = lu_le and (effet - lu_le).days < JOURS_INDEX_DE_DEPART
        du_client = recent and index == chf.get("index_releve")
        return NatureIndex.AUTO_RELEVE if du_client else NatureIndex.CALCULE
    if option == Prestation.TELERELEVE:
        du_client = index == chf.get("index_client")
        return NatureIndex.AUTO_RELEVE if du_client else NatureIndex.TELERELEVE
    return NatureIndex.RELEVE if option else ""


def _index(chf: Valeurs, contexte: Contexte, champ: str, option: Prestation) -> Iterator[Constat]:
    champ_date = f"{champ}_date"
    valeur, date = donne(chf, champ), chf.get(champ_date)
    if (valeur or date) and donne(chf, "option_prestation") and chf["option_prestation"] != option:
        yield Erreur(champ, "index_sans_objet", f"Cet index suppose l’option « {option.label} ».")
    elif valeur and not date:
        yield Erreur(champ_date, "index_incomplet", "Indiquez la date de cet index.")
    elif date and not valeur:
        yield Erreur(champ, "index_incomplet", "Indiquez l’index lu à cette date.")
    if date and date > contexte.today:
        yield Erreur(champ_date, "date_future", "La date de cet index est à venir.")


def plage_requise(chf: Valeurs, contexte: Contexte) -> bool:
    if chf.get("option_prestation") == Prestation.INDEX_CALCULE:
        return False
    offertes = contexte.recevabilite.prestations if contexte.recevabilite else ()
    if chf.get("frequence_releve") == Frequence.MENSUELLE:
        # A 1M meter that GRDF can only read on the spot is cut off, whether or not anyone said so.
        return bool(chf.get("compteur_coupe")) or offertes == (Prestation.RELEVE_SPECIALE,)
    options = {chf.get("option_prestation") or "", *offertes}
    sans_telereleve = any(options) and Prestation.TELERELEVE not in options
    return chf.get("frequence_releve") == Frequence.SEMESTRIELLE and sans_telereleve


def visite_prevue(chf: Valeurs) -> bool:
    if chf.get("option_prestation") == Prestation.INDEX_CALCULE:
        return False
    coupe = chf.get("frequence_releve") == Frequence.MENSUELLE and chf.get("compteur_coupe")
    return bool(coupe) or chf.get("option_prestation") == Prestation.RELEVE_SPECIALE


def plage(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    if donne(chf, "plage"):
        yield from plage_connue(chf["plage"], contexte)
    elif plage_requise(chf, contexte):
        yield Erreur("plage", "plage_requise", "GRDF demande une plage horaire pour ce compteur.")


def plage_connue(code: str, contexte: Contexte) -> Iterator[Constat]:
    if code not in contexte.plages:
        yield Erreur("plage", "plage_inconnue", f"Choisissez parmi : {', '.join(contexte.plages)}.")


def bon_intervention(chf: Valeurs) -> str:
    """The line that the technician will read."""
    parts = ((chf.get(champ) or "")[:garde] for champ, garde in BON_INTERVENTION.items())
    return " ".join(filter(None, parts))


def acces(chf: Valeurs, _: Contexte) -> Iterator[Constat]:
    """Warns of access details that the work order will cut. A name is still useful when cut."""
    for champ in ("contact_code_acces", "contact_complement"):
        texte, garde = chf.get(champ) or "", BON_INTERVENTION[champ]
        if len(texte) > garde:
            message = f"Le technicien ne lira que «\u00a0{texte[:garde]}\u00a0»."
            yield Avertissement(champ, "texte_tronque", message)
