"""The wizard's steps, and the same fields read back as a fact sheet."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.urls import reverse
from django.utils.text import capfirst

from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.regles import client, contrat, releve
from demandes.regles.bilan import Constat, Contexte, donne
from portal.ui.french import format_day, format_number
from portal.ui.templatetags.ui import identifier


@dataclass(frozen=True)
class Ecran:
    slug: str
    titre: str
    symbol: str
    sections: dict[str, tuple[str, ...]]

    @property
    def champs(self) -> list[str]:
        return [champ for champs in self.sections.values() for champ in champs]


POINT = Ecran("point", "Point", "map-pin", {"Le site": ("pce", "code_postal", "cad")})
RECAPITULATIF = Ecran("recapitulatif", "Récapitulatif", "send", {})
ECRANS = [
    POINT,
    Ecran(
        "client",
        "Client",
        "user",
        {
            "Identité": ("type_client", *client.PARTICULIER, *client.PROFESSIONNEL),
            "Coordonnées": ("telephone_portable", "telephone_fixe", "email"),
            "Courrier": (
                *("courrier_egal_pce", "courrier_nom", "courrier_email", "courrier_numero"),
                *("courrier_rue", "courrier_complement", "courrier_code_postal"),
                *("courrier_commune", "courrier_pays"),
            ),
        },
    ),
    Ecran(
        "contrat",
        "Contrat",
        "file-text",
        {
            "Date": (
                "date_demandee",
                "vente_a_distance",
                "contrat_signe_le",
                "execution_anticipee",
            ),
            "Acheminement": (
                *("tarif_actuel", "tarif", "frequence_releve"),
                *("car_kwh", "profil", "offre_historique"),
            ),
            "Capacité journalière": contrat.CHAMPS_CJA,
            "Suivi": ("reference", "commentaire_fournisseur", "commentaire"),
        },
    ),
    Ecran(
        "releve",
        "Relève",
        "gauge",
        {
            "Index": (
                *("option_prestation", "index_releve", "index_releve_date"),
                *("index_client", "index_client_date", "compteur_coupe", "plage"),
            ),
            "Contact sur place": (
                *("contact_nom", "contact_telephone", "contact_code_acces", "contact_complement"),
            ),
        },
    ),
    RECAPITULATIF,
]
PAR_SLUG = {ecran.slug: ecran for ecran in ECRANS}
PAR_CHAMP = {champ: ecran for ecran in ECRANS for champ in ecran.champs}
_LIBELLES_COURTS = {
    "courrier_egal_pce": "Courrier à l’adresse du site",
    "execution_anticipee": "Demande expresse de commencer plus tôt",
    "vente_a_distance": "Signé à distance",
    "compteur_coupe": "Compteur coupé",
    "plage": "Plage demandée",
}


def url(demande: Demande, ecran: Ecran) -> str:
    return reverse("demandes:saisie", args=[demande.pk, ecran.slug])


def libelle(champ: str) -> str:
    return _LIBELLES_COURTS.get(champ) or str(capfirst(CHAMPS[champ].verbose_name))


def erreurs_omega(demande: Demande) -> list[Constat]:
    return [Constat(**each) for each in demande.erreurs_omega]


def situes(demande: Demande, constats: Iterable[Constat]) -> list[dict[str, Any]]:
    """Adds to each finding its field's label and a link to that field in the wizard."""
    return [
        each.as_dict()
        | (
            {
                "libelle": libelle(each.champ),
                "url": f"{url(demande, PAR_CHAMP[each.champ])}?corriger#champ-{each.champ}",
            }
            if each.champ
            else {}
        )
        for each in constats
    ]


def fiche(demande: Demande, contexte: Contexte) -> list[dict[str, Any]]:
    """The values filled in so far, grouped by step, for the recap and the request's page."""
    chf, blocs = demande.saisie(), []
    reconduite = contrat.meme_tarif(chf) and demande.car_kwh is None
    for ecran in ECRANS[:-1]:
        faits = [
            (libelle(champ), _lisible(demande, champ, contexte))
            for champ in ecran.champs
            if donne(chf, champ) and chf[champ] is not False and champ != "type_client"
        ]
        if "car_kwh" in ecran.champs and reconduite:
            faits.append(("CAR", "Reconduite par GRDF"))
        if "contact_nom" in ecran.champs and (bon := releve.bon_intervention(chf)):
            faits.append(("Le technicien lira", bon))
        blocs.append({"ecran": ecran, "url": url(demande, ecran), "faits": faits})
    return blocs


def _lisible(demande: Demande, champ: str, contexte: Contexte) -> Any:
    valeur = getattr(demande, champ)
    if champ == "cja_mensuelle":
        mois = "/".join(reversed((valeur["date"] or "?").split("-")))
        return f"{mois} : {_capacite(valeur)}"
    if champ == "cja_journalieres":
        return " ; ".join(f"{_jour(each['date'])} : {_capacite(each)}" for each in valeur)
    if champ == "pce":
        return identifier(valeur)
    if champ == "plage":
        return contexte.plages.get(valeur, valeur)
    if champ in client.TELEPHONES and len(valeur) == 10:
        return "\u00a0".join(valeur[start : start + 2] for start in range(0, 10, 2))
    return getattr(demande, f"get_{champ}_display")() if CHAMPS[champ].choices else valeur


def _jour(iso: str | None) -> str:
    return format_day(dt.date.fromisoformat(iso)) if iso else "?"


def _capacite(souscription: dict[str, Any]) -> str:
    return f"{format_number(souscription['valeur'] or 0)}\u00a0kWh/j"
