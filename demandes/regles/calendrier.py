"""The requested date: notice, a pending MHS, and the consumer's withdrawal period."""

import datetime as dt
from collections.abc import Iterator

import holidays

from demandes.regles.bilan import Avertissement, Constat, Contexte, Erreur, Valeurs
from demandes.regles.client import est_professionnel
from portal.ui.french import format_day

DELAI_MHS = dt.timedelta(days=4)
DELAI_RETRACTATION = dt.timedelta(days=14)
RECEVABILITE_FRAICHE = dt.timedelta(days=7)
_FERIES = holidays.country_holidays("FR")


def date_imposee(contexte: Contexte) -> dt.date | None:
    """The date that OMEGA will use whatever is asked, when a disconnection is pending."""
    recevabilite = contexte.recevabilite
    if recevabilite is None:
        return None
    if recevabilite.mhs_programmee_le:
        return recevabilite.mhs_programmee_le
    if recevabilite.mhs_demandee_le:
        return max(recevabilite.mhs_demandee_le, contexte.today + DELAI_MHS)
    return None


def date_demandee(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    recevabilite, today = contexte.recevabilite, contexte.today
    if recevabilite and today - recevabilite.le > RECEVABILITE_FRAICHE:
        message = (
            f"La recevabilité date du {format_day(recevabilite.le)} : le point a pu changer depuis."
        )
        yield Avertissement("pce", "recevabilite_ancienne", message)
    if recevabilite and (imposee := date_imposee(contexte)):
        if imposee < today and recevabilite.le < today:
            message = (
                f"La mise hors service du {format_day(imposee)} est passée : "
                "vérifiez à nouveau la recevabilité."
            )
            yield Erreur("date_demandee", "mhs_passee", message)
    elif date := chf.get("date_demandee"):
        yield from preavis(date, contexte)


def a_venir(date: dt.date, contexte: Contexte, champ: str) -> Iterator[Constat]:
    if date < contexte.today:
        yield Erreur(champ, "date_passee", f"Le {format_day(date)} est déjà passé.")


def preavis(date: dt.date, contexte: Contexte, champ: str = "date_demandee") -> Iterator[Constat]:
    jours = (date - contexte.today).days
    minimum, maximum = contexte.preavis_min_jours, contexte.preavis_max_jours
    if jours < 0:
        yield from a_venir(date, contexte, champ)
    elif jours < minimum:
        premier = format_day(contexte.today + dt.timedelta(days=minimum))
        yield Erreur(champ, "preavis_trop_court", f"La première date possible est le {premier}.")
    elif maximum and jours > maximum:
        dernier = format_day(contexte.today + dt.timedelta(days=maximum))
        yield Erreur(champ, "preavis_trop_long", f"La dernière date possible est le {dernier}.")


def fin_de_retractation(signature: dt.date) -> dt.date:
    """The last day to withdraw, moved to a working day (Code de la consommation, L221-19)."""
    fin = signature + DELAI_RETRACTATION
    while fin.weekday() >= 5 or fin in _FERIES:
        fin += dt.timedelta(days=1)
    return fin


def retractation(chf: Valeurs, contexte: Contexte) -> Iterator[Constat]:
    signature, date = chf.get("contrat_signe_le"), chf.get("date_demandee")
    if signature and signature > contexte.today:
        yield Erreur("contrat_signe_le", "date_future", "Cette date de signature est à venir.")
        return
    if not (signature and date and chf.get("vente_a_distance")) or est_professionnel(chf):
        return
    fin = fin_de_retractation(signature)
    if date <= fin and not chf.get("execution_anticipee"):
        yield Avertissement(
            "date_demandee",
            "delai_retractation",
            f"Le client peut se rétracter jusqu’au {format_day(fin)} inclus. Pour commencer le "
            f"{format_day(date)}, il faut recueillir et noter sa demande expresse.",
        )
