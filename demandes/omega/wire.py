"""Every name that goes to or comes from OMEGA. Adapting to GRDF's own WSDL happens here."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from demandes.codes import TARIFS_A_CAPACITE, Operation, Prestation, Sens
from demandes.models import Demande
from demandes.regles.contrat import meme_tarif
from demandes.reponse import Creneau, Reponse, Sort, Suite
from demandes.saisie import plie
from portal import moved
from portal.soap import xml

T = TypeVar("T")
Body = dict[str, Any]

VERSION = "V9"
KWH_PER_UNIT = {"kwh": 1, "mwh": 1000}
OPERATIONS: dict[str, str] = {
    Operation.VERIFIER: "VerifierRecevabiliteCHF",
    Operation.CREER: "CreerDemandeCHF",
    Operation.PROPOSER: "ProposerDatePlage",
    Operation.ACCEPTER: "AccepterRdv",
    Operation.PAGINER: "DemanderPrecSuiv",
    Operation.RENONCER: "AbandonnerRdv",
    Operation.ABANDONNER: "AbandonnerDemande",
}
# The guide spells these two ways. The first is sent unless the WSDL knows only the second.
SPELLINGS = {
    "PremierRdvDemande": "RdvDemande",
    "Plage": "PlageHoraire",
    "Civilité": "Civilite",
    "IndexMHS": "ReleveIndexMHS",
}

_STATUS = ("TypeRetourDialogue", "CodeRetour", "MessageRetour")
_SLOTS = (*_STATUS, "ListeDatePlage", "DateProgrammee")
# What `read` looks for in each reply.
EXPECTED: dict[str, tuple[str, ...]] = {
    Operation.VERIFIER: (
        *_STATUS,
        "ListePrestationsAutorisees",
        "DateDemandeeMHS",
        "DateProgrammeeMHS",
        "IndexMHS",
    ),
    Operation.CREER: (*_SLOTS, "NumeroDemande", "DateDemandee", "RetourSynchroInterventions"),
    Operation.PROPOSER: _SLOTS,
    Operation.ACCEPTER: (*_STATUS, "DateProgrammee"),
    Operation.PAGINER: (*_STATUS, "ListeDatePlage"),
    Operation.RENONCER: _STATUS,
    Operation.ABANDONNER: _STATUS,
}

_CONTACT = {
    "Nom": "contact_nom",
    "Telephone": "contact_telephone",
    "CodeAcces": "contact_code_acces",
    "ComplementAdresse": "contact_complement",
}
_COURRIER = {
    "Nom": "courrier_nom",
    "NumeroRue": "courrier_numero",
    "Rue": "courrier_rue",
    "ComplementAdresse": "courrier_complement",
    "Commune": "courrier_commune",
    "CodePostal": "courrier_code_postal",
    "eMail": "courrier_email",
    "Pays": "courrier_pays",
}
_UTILISATEUR = {
    "Civilité": "civilite",
    "Nom": "nom",
    "Prenom": "prenom",
    "RaisonSociale": "raison_sociale",
    "CodeSIRET": "siret",
    "CodeNAF": "naf",
    "TelephonePortable": "telephone_portable",
    "TelephoneFixe": "telephone_fixe",
    "eMail": "email",
}
_POINT = {"NumeroPCE": "pce", "CodePostal": "code_postal"}
_CONTRAT = {
    "Tarif": "tarif",
    "FrequenceReleve": "frequence_releve",
    "CodeProfil": "profil",
    "OptionPrestation": "option_prestation",
    "DateIndexClient": "index_client_date",
    "IndexClient": "index_client",
}
# The codeChamp of "Donnée incorrecte", alone or after its parent's name, and the field it blames.
CHAMPS = {
    plie(name): champ
    for name, champ in {
        **_CONTACT,
        **_COURRIER,
        **_UTILISATEUR,
        **_POINT,
        **_CONTRAT,
        **{f"ContactIntervention{name}": champ for name, champ in _CONTACT.items()},
        **{f"ContactCourrier{name}": champ for name, champ in _COURRIER.items()},
        **{f"UtilisateurFinal{name}": champ for name, champ in _UTILISATEUR.items()},
        **dict.fromkeys(("CAR", "carPrévisionnelle"), "car_kwh"),
        **dict.fromkeys(
            ("Date", "DateDemandee", "PremierRdvDemande", "RdvDemande"), "date_demandee"
        ),
        **dict.fromkeys(("Plage", "PlageHoraire"), "plage"),
        **dict.fromkeys(("IndexReleve", "ValeurIndexReleve"), "index_releve"),
        **dict.fromkeys(("CJA", "CJAA"), "cja_annuelle"),
        "IndexReleveDate": "index_releve_date",
        "CJAAM": "cja_mensuelle",
        "CJAAJ": "cja_journalieres",
        "NumeroCAD": "cad",
        "OffreHistorique": "offre_historique",
        "EgalAdressePCE": "courrier_egal_pce",
        "ContactIntervention": "contact_nom",
        "ContactCourrier": "courrier_nom",
        "ReferenceDemande": "reference",
        "Commentaire": "commentaire",
        "CommentaireFournisseur": "commentaire_fournisseur",
    }.items()
}

# How Annex A's refusals are worded. The first match wins, so the doubtful ones come first.
_REFUSALS = [
    (("dialogue interrompu", "problème technique"), Sort.INTERROMPU),
    (("actuellement indisponible",), Sort.FERME),
    (("demande abandonnée",), Sort.ABANDONNEE),
    (("non recevable", "PCE incorrect ou inconnu", "même département"), Sort.NON_RECEVABLE),
]


@dataclass(frozen=True)
class Fournisseur:
    """Who the supplier is at GRDF."""

    dn: str
    cads: tuple[str, ...]
    login: str
    car_unit: str
    telephone: str = ""
    groupe: str = ""


def request(operation: str, demande: Demande, identite: Fournisseur, arguments: Body) -> Body:
    body: Body = {
        "DNEntreprise": identite.dn,
        "NumeroCAD": demande.cad,
        "Utilisateur": {"Login": identite.login},
        "NumeroVersion": VERSION,
    }
    if operation == Operation.VERIFIER:
        body |= _fields(demande, _POINT)
    elif operation == Operation.CREER:
        body["Demande"] = _demande(demande, identite)
    else:
        body["NumeroDemande"] = demande.numero
    if operation in (Operation.PROPOSER, Operation.ACCEPTER):
        date = dt.date.fromisoformat(arguments["date"])
        body["DatePlage"] = {"Date": date, "Plage": arguments["plage"]}
    elif operation == Operation.PAGINER:
        body["Sens"] = "P" if arguments["sens"] == Sens.PRECEDENT else "S"
    return _pruned(body)


def _fields(demande: Demande, names: dict[str, str]) -> Body:
    return {name: getattr(demande, champ) for name, champ in names.items()}


def _demande(demande: Demande, identite: Fournisseur) -> Body:
    courrier = {"eMail": demande.courrier_email}
    if not demande.courrier_egal_pce:
        courrier = _fields(demande, _COURRIER)
    return _fields(demande, _POINT) | {
        "TypeDemande": "CHF",
        "DonneesFournisseur": {
            "ReferenceDemande": demande.reference_envoyee,
            "TelephoneFournisseur": identite.telephone,
            "GroupeAppartenance": identite.groupe,
            "CommentaireFournisseur": demande.commentaire_fournisseur,
        },
        "Commentaire": demande.commentaire,
        "PremierRdvDemande": {"Date": demande.date_demandee, "Plage": demande.plage},
        "ContactIntervention": _fields(demande, _CONTACT),
        "DonneesTypeDemande": _fields(demande, _CONTRAT)
        | {
            "OffreHistorique": "A" if demande.offre_historique else "N",
            "CAR": _car(demande, identite.car_unit),
            "CJA": _cja(demande) if demande.tarif in TARIFS_A_CAPACITE else None,
            "IndexReleve": {
                "Date": demande.index_releve_date,
                "ValeurIndexReleve": demande.index_releve,
            },
            "Contrat": {
                "ContactCourrier": {"EgalAdressePCE": "O" if demande.courrier_egal_pce else "N"}
                | courrier,
                "UtilisateurFinal": _fields(demande, _UTILISATEUR),
            },
        },
    }


def _car(demande: Demande, unit: str) -> Decimal | None:
    if demande.car_kwh is None or meme_tarif(demande.saisie()):
        return None
    return Decimal(demande.car_kwh) / KWH_PER_UNIT[unit.lower()]


def _cja(demande: Demande) -> Body:
    mois = demande.cja_mensuelle
    return {
        "CJAA": demande.cja_annuelle,
        "CJAAM": mois and {"Date": mois["date"], "Valeur": mois["valeur"]},
        "CJAAJ": [
            {"Date": dt.date.fromisoformat(jour["date"]), "Valeur": jour["valeur"]}
            for jour in demande.cja_journalieres
        ],
    }


def _pruned(body: Body) -> Body:
    inner = {name: _pruned(each) if isinstance(each, dict) else each for name, each in body.items()}
    return {name: each for name, each in inner.items() if each not in (None, "", [], {})}


def read(payload: xml.Element) -> Reponse:
    """Parses a reply leniently, so that one odd element cannot cost us the request's number."""
    suite, code = _text(payload, "TypeRetourDialogue"), _text(payload, "CodeRetour")
    messages = [text for each in payload.iter("{*}MessageRetour") if (text := _content(each))]
    index = list(payload.iter("{*}IndexMHS", "{*}ReleveIndexMHS"))
    offertes = [
        text.strip()
        for each in payload.iter("{*}ListePrestationsAutorisees")
        for text in each.itertext()
    ]
    return Reponse(
        suite=suite[:1],
        code=code[:40],
        sort=_sort(suite, code, messages),
        messages=messages,
        numero=_text(payload, "NumeroDemande")[:64],
        creneaux=_creneaux(payload, "ListeDatePlage"),
        programme=next(iter(_creneaux(payload, "DateProgrammee")), None),
        date_demandee=_parsed(_date, _text(payload, "DateDemandee")),
        visites=_creneaux(payload, "RetourSynchroInterventions"),
        prestations=[each for each in Prestation.values if each in offertes],
        mhs_demandee_le=_parsed(_date, _text(payload, "DateDemandeeMHS")),
        mhs_programmee_le=_parsed(_date, _text(payload, "DateProgrammeeMHS")),
        mhs_index=[
            int(text)
            for each in index
            if re.fullmatch(
                "[0-9]{1,18}", text := _text(each, "ValeurIndexReleve") or _content(each)
            )
        ],
        mhs_index_date=next(filter(None, (_parsed(_date, _text(e, "Date")) for e in index)), None),
    )


def _sort(suite: str, code: str, messages: list[str]) -> Sort:
    match suite, code:
        case Suite.TERMINE, "DmdOkDP":
            return Sort.PROGRAMME
        case Suite.TERMINE, "DmdOkDD":
            return Sort.DATE_DEMANDEE
        case Suite.POURSUIVRE, _ if code != "DmdKo":
            return Sort.A_POURSUIVRE
        case Suite.ABANDONNE, "DmdKo":
            said = plie(" ".join(messages))
            found = (sort for signs, sort in _REFUSALS if any(plie(sign) in said for sign in signs))
            return next(found, Sort.REFUS)
    return Sort.INCOHERENT


def _content(element: xml.Element) -> str:
    return xml.label(element.text)


def _text(parent: xml.Element, name: str) -> str:
    return xml.label(parent.findtext(f".//{{*}}{name}"))


def _date(text: str) -> dt.date:
    return dt.date.fromisoformat(text[:10])


def _time(text: str) -> dt.time:
    return dt.time.fromisoformat(text.lower().replace("h", ":").rstrip(":")).replace(tzinfo=None)


def _parsed(parse: Callable[[str], T], text: str) -> T | None:
    try:
        return parse(text)
    except ValueError:
        return None


def _creneaux(payload: xml.Element, name: str) -> list[Creneau]:
    return [
        Creneau(
            date,
            (_text(each, "Plage") or _text(each, "PlageHoraire"))[:20],
            _parsed(_time, _text(each, "HeureMin")),
            _parsed(_time, _text(each, "HeureMax")),
            {"1": 1, "2": 2, "3": 3}.get(_text(each, "RetourSynchroIntervention")),
        )
        for each in payload.iter(f"{{*}}{name}")
        if (date := _parsed(_date, _text(each, "Date")))
    ]


moved.keep_old_names(__name__)
