"""One search over customers, points, authorisations and requests, indexed and bounded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from django.contrib.postgres.search import SearchQuery, SearchVectorField
from django.db.models import Func, Model, Q, QuerySet
from django.urls import reverse

from demandes.models import Demande
from demandes.services import preparation as demandes
from points import access
from points.models import (
    PORTEES_ELECTRICITE,
    Adresse,
    Autorisation,
    AutorisationPoint,
    Client,
    Compteur,
    Point,
)
from points.selectors.clients import noter_lecture
from portal import identifiers
from portal import words as search
from portal.accounts.models import User
from portal.accounts.roles import Droit
from portal.desk import entries
from portal.desk.entries import Entry
from portal.ui import french

M = TypeVar("M", bound=Model)

LATEST = 500
MAX_LENGTH = 200
SHORTEST = 2
SHORTEST_PREFIX = 4
_ARTICLES = {"de", "du", "des", "d", "la", "le", "les", "l", "et", "au", "aux"}
# Operators abbreviate, and people may not. These words are too common to serve as prefixes.
_SPELLINGS = [
    *("rue r", "avenue av ave", "boulevard bd bld", "place pl", "route rte", "chemin che ch"),
    *("impasse imp", "allee all", "faubourg fg", "saint st", "sainte ste", "residence res"),
]
_SAME_WORD = {word: group.split() for group in _SPELLINGS for word in group.split()}
_LABELS = (
    "prm|pdl|rae|pce|point|compteur|matricule|demande|chf|autorisation|client|siret|"
    "numero|no?|d[eu]"
)
_LABELLED = re.compile(rf"^\W*(({_LABELS})(?![a-z])\W*)*")
_SPACED_POSTCODE = re.compile(r"\b([0-9]{2}) ([0-9]{3})\b")


@dataclass(frozen=True)
class Group:
    title: str
    entries: list[Entry]
    has_more: bool


@dataclass
class Results:
    groups: list[Group] = field(default_factory=list)
    offers: list[Entry] = field(default_factory=list)
    # Where to go at once, when a whole PRM names one known point and nothing else.
    direct_url: str = ""


def tidy(typed: str) -> str:
    return " ".join("".join(filter(str.isprintable, word)) for word in typed[:MAX_LENGTH].split())


def find(typed: str, user: User, *, limit: int) -> Results:
    if len(typed) < SHORTEST and not typed.isdigit():
        return Results()
    results = _find(_Lookup(typed, user, limit + 1, abridged=False), limit)
    if results.groups or results.offers or " " not in typed:
        return results
    return _find(_Lookup(typed, user, limit + 1, abridged=True), limit)


def _find(lookup: "_Lookup", limit: int) -> Results:
    user = lookup.user
    clients = lookup.clients()
    points, autorisations, requests = lookup.points(), lookup.autorisations(), lookup.demandes()
    demandes.noter_liste(demandes=requests[:limit], user=user)
    noter_lecture(user, clients[:limit])
    found = {
        "Clients": [entries.of_client(each, user) for each in clients],
        "Points": points,
        "Demandes": [entries.of_demande(each) for each in requests],
        "Autorisations": [entries.of_autorisation(each) for each in autorisations],
    }
    groups = [
        Group(title, rows[:limit], len(rows) > limit) for title, rows in found.items() if rows
    ]
    exact = next((each for each in points if each.identifier == lookup.code), None)
    if exact and not requests:
        return Results(groups, direct_url=exact.url)
    return Results(groups, [] if exact or requests or clients else list(_offers(lookup.code, user)))


def _offers(code: str, user: User) -> Iterator[Entry]:
    """Fourteen digits may be either a PRM or a PCE."""
    if identifiers.PRM.fullmatch(code) and user.can(Droit.CONSULTER_ENEDIS):
        url = f"{reverse('points:consulter')}?prm={code}"
        yield Entry(url, "scan-search", "Consulter ce PRM chez Enedis", identifier=code)
    if identifiers.PCE.fullmatch(code) and user.can(Droit.PREPARER_DEMANDE):
        url = f"{reverse('demandes:nouvelle')}?pce={code}"
        title = "Préparer un changement de fournisseur de gaz pour ce PCE"
        yield Entry(url, "file-plus", title, identifier=code)


def _words(typed: str, abridged: bool) -> SearchQuery:
    """The last word may be unfinished; with `abridged`, any of them."""
    words = search.words(_SPACED_POSTCODE.sub(r"\1\2", typed))[: search.MAX_WORDS]
    words = [word for word in words if word not in _ARTICLES] or words
    terms = []
    for position, word in enumerate(words, 1):
        spellings = _SAME_WORD.get(word, [])
        unfinished = position == len(words) or (abridged and not spellings and not word.isdigit())
        is_prefix = unfinished and len(word) > 1 and word not in spellings[:1]
        terms.append(" | ".join([f"{word}:*" if is_prefix else word, *spellings]))
    query = " & ".join(f"({term})" for term in terms)
    return SearchQuery(query, config="simple", search_type="raw")


class _Lookup:
    def __init__(self, typed: str, user: User, limit: int, abridged: bool) -> None:
        self.user, self.limit, self.typed = user, limit, typed
        # "PDL n° 3000 1234" is "30001234", but "Noisy" keeps its first letters.
        bare = identifiers.compact(_LABELLED.sub("", french.fold(typed)))
        is_code = re.fullmatch(r"(GI)?[0-9]+", bare)
        self.code = bare if is_code else identifiers.compact(typed)
        self.words = _words(self.code if is_code else typed, abridged)
        self.is_prefix = len(self.code) >= SHORTEST_PREFIX and any(map(str.isdigit, self.code))
        self.number = int(self.code) if re.fullmatch(r"[0-9]{1,9}", self.code) else None

    def _matching(self, rows: QuerySet[M]) -> list[M]:
        """A common word is found among the latest rows, sparing the index its longest lists."""
        latest = rows.model._default_manager.order_by("-pk").values("pk")[:LATEST]
        unindexed = Func("mots", function="strip", output_field=SearchVectorField())
        among_latest = rows.alias(unindexed=unindexed).filter(pk__in=latest, unindexed=self.words)
        found: list[Any] = list(among_latest[: self.limit])
        if len(found) < self.limit:
            found = list(rows.filter(mots=self.words)[: self.limit])
        return found

    @cached_property
    def _named(self) -> list[Autorisation]:
        return self._matching(Autorisation.objects.visible_to(self.user))

    def clients(self) -> list[Client]:
        visible = Client.objects.visible_to(self.user).actifs().select_related("organisation")
        contact = visible.by_contact_or_siret(self.typed) | visible.by_contact_or_siret(self.code)
        if self.number:
            contact |= Q(pk=self.number)
        found = list(visible.filter(contact)[: self.limit]) if contact else []
        return found or self._matching(visible)

    def points(self) -> list[Entry]:
        visible = Point.objects.visible_to(self.user).with_site(self.user)
        found: dict[str, Entry] = {}
        for points, why in self._point_sources(visible):
            if len(found) < self.limit:
                rows = points.select_related("adresse_installation")[: self.limit]
                for point in sorted(rows, key=lambda point: point.prm):
                    found.setdefault(point.prm, replace(entries.of_point(point), detail=why))
        return list(found.values())

    def _point_sources(self, visible: QuerySet[Point]) -> Iterator[tuple[QuerySet[Point], str]]:
        scope = {"point__in": visible} if self.user.est_partenaire else {}
        if self.is_prefix:
            yield visible.filter(prm__startswith=self.code), ""
        if len(self.code) == 13:
            yield visible.filter(prm=f"0{self.code}"), "zéro initial rétabli"
        if any(map(str.isdigit, self.code)):
            match = "matricule__startswith" if self.is_prefix else "matricule"
            meters = Compteur.objects.filter(
                **{match: self.code}, **{f"dispositif__{key}": to for key, to in scope.items()}
            )
            ids = list(meters.values_list("dispositif_id", flat=True).order_by()[: self.limit])
            yield visible.filter(pk__in=ids), "par le matricule du compteur"
        addresses = self._matching(Adresse.objects.filter(**scope).only("pk"))
        yield visible.filter(pk__in=[adresse.pk for adresse in addresses]), ""
        yield visible.filter(prm__in=self._points_of_customers()), "par le nom du client"

    def _points_of_customers(self) -> set[str]:
        """A point answers to a customer's name only while that customer's consent holds."""
        ids = [autorisation.pk for autorisation in self._named]
        if not ids:
            return set()
        held = access.rows(self.user).filter(autorisation__in=ids, portee__in=PORTEES_ELECTRICITE)
        rows = self.limit * len(PORTEES_ELECTRICITE)
        return set(held.order_by().values_list("identifiant", flat=True)[:rows])

    def autorisations(self) -> list[Autorisation]:
        visible = Autorisation.objects.visible_to(self.user)
        sources: list[Any] = [self._named]
        if identifiers.PCE.fullmatch(self.code):
            naming = AutorisationPoint.objects.filter(identifiant=self.code)
            sources.append(visible.filter(pk__in=naming.values("autorisation")))
        if self.number:
            sources.insert(0, visible.filter(pk=self.number))
        return list(dict.fromkeys(row for source in sources for row in source[: self.limit]))

    def demandes(self) -> list[Demande]:
        visible = Demande.objects.visible_to(self.user)
        sources: list[Any] = [self._matching(visible)]
        if self.is_prefix:
            sources.insert(0, visible.filter(numero__startswith=self.code))
        if self.code.startswith("CHF") and self.code[3:].isdecimal() and len(self.code) < 20:
            sources.insert(0, visible.filter(pk=int(self.code[3:]), reference=""))
        if identifiers.PCE.fullmatch(self.code):
            sources.insert(0, visible.filter(pce=self.code).order_by("-pk"))
        if self.number:
            sources.insert(0, visible.filter(pk=self.number))
        return list(dict.fromkeys(row for source in sources for row in source[: self.limit]))
