"""Reads the journal, for pages, API and the audit file."""

from django.db.models import Q, QuerySet

from points.models import Autorisation
from portal import identifiers
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.audit import journal, operations
from portal.audit.models import Evenement

Entries = QuerySet[Evenement]
NEWEST_FIRST = ("-horodatage", "-id")
_NAMES = {
    "cadre_acces": "cadre d’accès",
    "corrigees": "corrigées",
    "debut": "début",
    "etat": "état",
    "gardees_pour": "gardées pour",
    "ids": "numéros",
    "methode": "méthode",
    "operateur": "opérateur",
    "operation": "opération",
    "portees": "portées",
    "reponses": "réponses",
    "role": "rôle",
    "saisie_erronee": "saisie erronée",
    "signee_le": "signée le",
    "tache": "tâche",
}


def entries(user: User) -> Entries:
    """Each with its actor and, for a call, its outcome. Bodies are left in the database."""
    user.require(Droit.LIRE_JOURNAL)
    return (
        Evenement.objects.select_related("user", "organisation", "echange")
        .defer("echange__requete", "echange__reponse")
        .order_by(*NEWEST_FIRST)
    )


def about_point(found: Entries, typed: str) -> Entries:
    """The entries about a point, and about the authorisations that name it."""
    point = identifiers.clean_prm_or_pce(typed)
    naming = Autorisation.objects.filter(points__identifiant=point).only("pk")
    return found.filter(Q(point=point) | Q(objet__in=[journal.reference(each) for each in naming]))


def title(entry: Evenement) -> str:
    """What happened. For a call, to which operator and for what."""
    if entry.action == journal.SOAP_CALL and "operation" in entry.details:
        return operations.label(entry.details.get("operateur", ""), entry.details["operation"])
    return entry.libelle


def outcome(entry: Evenement) -> str:
    """How a call went, such as "Erreur SGT401". Empty for any other entry."""
    echange = getattr(entry, "echange", None)
    return f"{echange.get_issue_display()} {echange.code}".strip() if echange else ""


def details(entry: Evenement) -> list[tuple[str, str]]:
    return [
        (
            _NAMES.get(name, name.replace("_", " ")),
            ", ".join(map(str, value)) if isinstance(value, list) else _word(value),
        )
        for name, value in entry.details.items()
        if value not in (None, "", [])
    ]


def details_line(entry: Evenement) -> str:
    return " ; ".join(f"{name} : {value}" for name, value in details(entry))


def _word(value: object) -> str:
    return ("oui" if value else "non") if isinstance(value, bool) else str(value)
