"""Drafts of gas supplier switches, with the customer's mandate if the file gives it."""

import re
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils.text import capfirst

from demandes import saisie
from demandes.models import Demande
from demandes.models.chf import CHAMPS
from demandes.regles.bilan import Contexte
from demandes.selectors import controles, fourniture
from demandes.services import preparation as demandes
from points import access
from points.models import Portee
from points.regles.declaration import Declaration
from portal import identifiers
from portal.accounts.roles import Droit
from portal.imports import mandats, refusals
from portal.imports.kind import Kind, Values
from portal.imports.models import Ligne, Sort
from portal.imports.reading import cells
from portal.imports.reading.cells import Column
from portal.ui import french

# The form's labels lean on their section; a column's has to stand alone.
_LABELS = {
    "courrier_egal_pce": "Courrier à l’adresse du site",
    "vente_a_distance": "Vente à distance",
    "execution_anticipee": "Exécution anticipée",
    "compteur_coupe": "Compteur coupé",
}
_SYNONYMS = {
    "pce": ["point", "point de comptage", "point de comptage et d’estimation", "identifiant PCE"],
    "code_postal": ["CP"],
    "civilite": ["titre"],
    "nom": ["nom de famille", "nom du client"],
    "raison_sociale": ["société", "entreprise", "dénomination"],
    "naf": ["APE", "code APE"],
    "telephone_portable": ["portable", "mobile", "tél. portable", "téléphone mobile"],
    "telephone_fixe": ["fixe", "tél. fixe"],
    "email": ["mail", "courriel", "adresse e-mail", "adresse mail"],
    "date_demandee": ["date", "date d’effet", "date de bascule", "date souhaitée"],
    "tarif": ["option tarifaire", "tarif d’acheminement"],
    "frequence_releve": ["fréquence", "relève"],
    "car_kwh": ["CAR", "consommation annuelle", "consommation annuelle de référence"],
    "cja_annuelle": ["CJA"],
    "option_prestation": ["prestation"],
    "reference": ["réf.", "référence interne"],
}
_USUAL = [
    *("pce", "code_postal", "civilite", "prenom", "nom", "raison_sociale", "siret", "email"),
    *("telephone_portable", "date_demandee", "tarif", "frequence_releve", "car_kwh", "profil"),
    *("tarif_actuel", "option_prestation"),
]
_REQUIRED = ("pce", "date_demandee", "tarif", "frequence_releve")
# GRDF says which are open when it checks the PCE, and often there is only one.
_CHOSEN_LATER = ("option_prestation", "requis")


def _capacities(typed: str, notices: list[str]) -> list[dict[str, str]]:
    pairs = [re.split("[=:]", part) for part in re.split("[|;]", typed) if part.strip()]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise ValidationError("écrivez « date = valeur », avec « | » entre deux souscriptions.")
    return [{"date": date.strip(), "valeur": valeur.strip()} for date, valeur in pairs]


def _monthly_capacity(typed: str, notices: list[str]) -> dict[str, str]:
    first, *others = _capacities(typed, notices)
    if others:
        raise ValidationError("un seul mois est admis.")
    return first


def _megawatt_hours(typed: str, notices: list[str]) -> Decimal:
    return french.parse_number(typed) * 1000


_PARSERS: dict[str, tuple[cells.Parser, str]] = {
    "pce": (cells.padded(14, identifiers.clean_pce), ""),
    "code_postal": (cells.padded(5), ""),
    "siret": (cells.siret, "Pour un professionnel, avec la raison sociale."),
    "profil": (cells.text, "De P011 à P019."),
    "car_kwh": (cells.integer("kWh(/an)?"), ""),
    "cja_mensuelle": (_monthly_capacity, "Par exemple : 01/2031 = 500"),
    "cja_journalieres": (_capacities, "Par exemple : 12/01/2031 = 500 | 13/01/2031 = 400"),
}


def _column(field: "models.Field[Any, Any]") -> Column:
    parse: cells.Parser = cells.text
    help = ", ".join(str(label) for _, label in field.flatchoices)
    if field.name in _PARSERS:
        parse, help = _PARSERS[field.name]
    elif isinstance(field, models.DateField):
        parse, help = cells.day, "jj/mm/aaaa"
    elif isinstance(field, models.IntegerField):
        parse = cells.integer()
    elif isinstance(field, models.BooleanField):
        help = "oui ou non"
    postal = field.name.startswith("courrier_")
    label = f"Courrier : {field.verbose_name}" if postal else str(capfirst(field.verbose_name))
    return Column(
        field.name,
        _LABELS.get(field.name, label),
        parse,
        _SYNONYMS.get(field.name, ()),
        required=field.name in _REQUIRED,
        help=help or str(field.help_text),
    )


MANDAT = mandats.columns(required=False)
COLUMNS = [
    *(_column(CHAMPS[name]) for name in _USUAL),
    *MANDAT,
    *(_column(field) for name, field in CHAMPS.items() if name not in _USUAL),
    Column("car_mwh", "CAR (MWh/an)", _megawatt_hours, help="À la place de la CAR en kWh."),
]


def _chf(values: Values) -> Values:
    chf = {name: value for name, value in values.items() if name in CHAMPS}
    if "car_mwh" in values and chf.setdefault("car_kwh", values["car_mwh"]) != values["car_mwh"]:
        raise ValidationError({"car_mwh": "elle contredit la CAR en kWh."})
    if any(name.startswith("courrier_") for name in chf):
        chf.setdefault("courrier_egal_pce", False)
    return chf


class Gaz(Kind):
    columns = COLUMNS
    droits = [Droit.PREPARER_DEMANDE]

    def mandat(self, values: Values) -> Declaration | None:
        given = {column.key: values.get(column.key) for column in MANDAT}
        if not any(given.values()):
            return None
        if missing := [key for key, value in given.items() if not value]:
            raise ValidationError(dict.fromkeys(missing, "à renseigner pour déclarer le mandat."))
        person = f"{values.get('prenom', '')} {values.get('nom', '')}"
        client = {
            "points": [values["pce"]],
            "portees": [Portee.CHANGEMENT_FOURNISSEUR],
            "client_nom": values.get("raison_sociale", person),
            "client_siret": values.get("siret", ""),
        }
        return mandats.clean(given | client)

    def review(self, rows: list[tuple[Ligne, Values]]) -> None:
        pces = [ligne.identifiant for ligne, _ in rows]
        ouvertes, contexte = self._ouvertes(pces), controles.contexte()
        grants = access.grants(self.user, Portee.CHANGEMENT_FOURNISSEUR)
        covered = set(grants.filter(identifiant__in=pces).values_list("identifiant", flat=True))
        fournies = fourniture.effectives(self.lot.organisation, pces)
        for ligne, values in rows:
            try:
                chf = _chf(values)
                # An open request is not judged again: its date may have drawn near since.
                ligne.demande = _same_as(ouvertes.get(ligne.identifiant), chf)
                warnings = [] if ligne.demande else _warnings(chf, contexte)
            except ValidationError as error:
                ligne.rejeter(*refusals.explain(error, COLUMNS))
                continue
            if ligne.demande and (ligne.autorisation or not ligne.mandat):
                ligne.clore(Sort.DEJA_LA)
                continue
            ligne.avis += warnings
            if not ligne.demande and ligne.identifiant in fournies:
                ligne.avis.append(fourniture.avertissement(fournies[ligne.identifiant]).message)
            if not ligne.mandat and ligne.identifiant not in covered:
                ligne.avis.append("Sans mandat, ce brouillon ne pourra être ni vérifié ni envoyé.")

    @transaction.atomic
    def apply(self, ligne: Ligne, values: Values) -> None:
        mandats.take_turn(self.user)
        chf = _chf(values)
        twin = _same_as(self._ouvertes([ligne.identifiant]).get(ligne.identifiant), chf)
        ligne.demande = twin or demandes.creer(user=self.user, donnees=chf)
        # From here on, the request itself says what is to be checked.
        ligne.avis = []
        ligne.clore(Sort.DEJA_LA if twin else Sort.IMPORTEE)
        ligne.save()

    def _ouvertes(self, pces: list[str]) -> dict[str, Demande]:
        ours = Demande.objects.ouvertes().filter(organisation=self.lot.organisation_id)
        return {demande.pce: demande for demande in ours.filter(pce__in=pces)}


def _warnings(chf: Values, contexte: Contexte) -> list[str]:
    """Raises what would keep the request from being sent."""
    bilan = controles.controler(chf, complet=True, general=contexte)
    if erreurs := [e for e in bilan.erreurs if (e.champ, e.code) != _CHOSEN_LATER]:
        raise controles.refus(erreurs)
    return [refusals.about(each.champ, each.message, COLUMNS) for each in bilan.avertissements]


def _same_as(ouverte: Demande | None, chf: Values) -> Demande | None:
    """The open request, provided that it says what the row says."""
    if ouverte is None:
        return None
    wanted, unreadable = saisie.lire(chf)
    if unreadable:
        raise controles.refus(unreadable)
    stored = ouverte.saisie()
    if wanted.get("date_demandee") == ouverte.date_souhaitee:
        del stored["date_demandee"]  # GRDF may have moved it since.
    if wanted.get("reference") == ouverte.reference_envoyee:
        del stored["reference"]  # An export shows the default one.
    differing = [
        c.label
        for c in COLUMNS
        if c.key in wanted.keys() & stored and wanted[c.key] != stored[c.key]
    ]
    if differing:
        raise ValidationError(
            f"La demande n° {ouverte.pk} est déjà ouverte pour ce PCE, avec d’autres valeurs "
            f"({', '.join(differing)}) : modifiez-la ou abandonnez-la."
        )
    return ouverte
