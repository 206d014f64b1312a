"""Keeps the import paths of earlier releases working, with a `DeprecationWarning`.

When released code moves, add it to one of the two tables. If its old module still exists, end
that module with `moved.keep_old_names(__name__)`; otherwise ban it in pyproject.toml.
"""

import functools
import importlib
import sys
import warnings
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Where each old module's names are, except those that NAMES lists.
MODULES = {
    "demandes.api.inputs": "demandes.api.serializers.inputs",
    "demandes.api.serializers": "demandes.api.serializers.outputs",
    "demandes.constats": "demandes.services.constats",
    "demandes.controles": "demandes.selectors.controles",
    "demandes.omega.client": "demandes.omega.calls",
    "demandes.omega.reponse": "demandes.reponse",
    "demandes.pages": "demandes.views",
    "demandes.pages.assistant": "demandes.views.assistant",
    "demandes.pages.detail": "demandes.views.detail",
    "demandes.pages.forms": "demandes.forms.actions",
    "demandes.pages.liste": "demandes.views.liste",
    "demandes.pages.parcours": "demandes.views.parcours",
    "demandes.pages.suivi": "demandes.views.suivi",
    "demandes.pages.widgets": "demandes.forms.widgets",
    "demandes.rattrapage": "demandes.services.rattrapage",
    "demandes.rendez_vous": "demandes.services.rendez_vous",
    "demandes.restoration": "demandes.services.restoration",
    "demandes.services": "demandes.services.preparation",
    "demandes.suites": "demandes.services.suites",
    "demandes.transitions": "demandes.services.transitions",
    "mesures.api.results": "mesures.selectors.results",
    "mesures.api.serializers": "mesures.api.serializers.collectes",
    "mesures.api.views": "mesures.api.views.collectes",
    "mesures.erasure": "mesures.retention",
    "mesures.forms": "mesures.forms.collecte",
    "mesures.lecture": "mesures.selectors",
    "mesures.lecture.api": "mesures.api",
    "mesures.lecture.api.serializers": "mesures.api.serializers.consommation",
    "mesures.lecture.api.urls": "mesures.api.urls",
    "mesures.lecture.api.views": "mesures.api.views.consommation",
    "mesures.lecture.cadrans": "mesures.selectors.cadrans",
    "mesures.lecture.client": "mesures.selectors.sites",
    "mesures.lecture.contrat": "mesures.selectors.contrat",
    "mesures.lecture.dossier": "mesures.selectors.consommation",
    "mesures.lecture.exports": "mesures.exports",
    "mesures.lecture.forms": "mesures.forms.consommation",
    "mesures.lecture.graphiques": "mesures.views.graphiques",
    "mesures.lecture.historique": "mesures.selectors.historique",
    "mesures.lecture.multisite": "mesures.selectors.multisite",
    "mesures.lecture.onglet": "mesures.views.onglet",
    "mesures.lecture.puissance": "mesures.selectors.puissance",
    "mesures.lecture.sources": "mesures.selectors.sources",
    "mesures.lecture.synthese": "mesures.selectors.synthese",
    "mesures.lecture.urls": "mesures.urls",
    "mesures.lecture.views": "mesures.views.consommation",
    "mesures.lots": "mesures.services.lots",
    "mesures.services": "mesures.services.collectes",
    "mesures.sge.client": "mesures.sge.calls",
    "mesures.store": "mesures.services.store",
    "mesures.suivi": "mesures.services.suivi",
    "mesures.views": "mesures.views.collecte",
    "points.api.actualisations": "points.api.views.actualisations",
    "points.api.autorisations": "points.api.views.autorisations",
    "points.api.points": "points.api.views.points",
    "points.api.serializers": "points.api.serializers.points",
    "points.autorisations": "points.services.autorisations",
    "points.client": "points.sge.calls",
    "points.declaration": "points.regles.declaration",
    "points.erasure": "points.retention",
    "points.fiche.parser": "points.sge.parser",
    "points.horaires": "points.regles.horaires",
    "points.notifications": "points.services.notifications",
    "points.preuves": "points.services.preuves",
    "points.profil": "points.selectors.profil",
    "points.reading": "points.selectors.reading",
    "points.search": "portal.words",
    "points.services": "points.services.consultation",
    "points.tabs": "points.views.tabs",
    "portal.api.jetons.pages": "portal.api.jetons.views",
    "portal.compliance.pages": "portal.compliance.views",
    "portal.compliance.pages.conservation": "portal.compliance.views.conservation",
    "portal.compliance.pages.dossier": "portal.compliance.views.dossier",
    "portal.compliance.pages.integrite": "portal.compliance.views.integrite",
    "portal.compliance.pages.journal": "portal.compliance.views.journal",
    "portal.imports.views": "portal.imports.views.lots",
    "portal.soap.client": "portal.soap.transport",
}

# Names that were renamed, or that left the rest of their module.
NAMES = {
    "demandes.api.views:DemandeFilters": "demandes.filters:DemandeApiFilters",
    "demandes.omega.wire:Identite": "demandes.omega.wire:Fournisseur",
    "demandes.pages.liste:DemandeFilters": "demandes.filters:DemandeFilters",
    "demandes.services:autorisation": "demandes.access:autorisation_de",
    "demandes.transitions:exiger_acces": "demandes.access:exiger_acces",
    "demandes.transitions:permises": "demandes.access:permises",
    "mesures.api.views:CollecteFilters": "mesures.filters:CollecteFilters",
    "mesures.lecture.client:Client": "mesures.selectors.sites:SitesDuClient",
    "mesures.lecture.dossier:Dossier": "mesures.selectors.consommation:Consommation",
    "mesures.lecture.forms:ClientForm": "mesures.forms.consommation:SitesForm",
    "mesures.lots:Lot": "mesures.services.lots:Selection",
    "mesures.models.serie:Grille": "mesures.series:Grille",
    "points.api.actualisations:ActualisationSerializer": (
        "points.api.serializers.actualisations:ActualisationSerializer"
    ),
    "points.api.actualisations:LotSerializer": (
        "points.api.serializers.actualisations:LotSerializer"
    ),
    "points.api.autorisations:AutorisationSerializer": (
        "points.api.serializers.autorisations:AutorisationSerializer"
    ),
    "points.api.autorisations:BinaryField": "points.api.serializers.autorisations:BinaryField",
    "points.api.autorisations:DeclarationSerializer": (
        "points.api.serializers.autorisations:DeclarationSerializer"
    ),
    "points.api.autorisations:DepotSerializer": (
        "points.api.serializers.autorisations:DepotSerializer"
    ),
    "points.api.autorisations:Filters": "points.filters:AutorisationApiFilters",
    "points.api.autorisations:PreuveSerializer": (
        "points.api.serializers.autorisations:PreuveSerializer"
    ),
    "points.api.autorisations:RenouvellementSerializer": (
        "points.api.serializers.autorisations:RenouvellementSerializer"
    ),
    "points.api.autorisations:RevocationSerializer": (
        "points.api.serializers.autorisations:RevocationSerializer"
    ),
    "points.api.points:Filters": "points.filters:PointApiFilters",
    "points.models:Releve": "points.models:CaracteristiquesReleve",
    "points.models.comptage:Releve": "points.models.comptage:CaracteristiquesReleve",
    "points.models.autorisation:PORTEES_ELECTRICITE": "points.codes:PORTEES_ELECTRICITE",
    "points.models.autorisation:Portee": "points.codes:Portee",
    "points.models.autorisation:Statut": "points.codes:Statut",
    "points.models.autorisation:TypeClient": "points.codes:TypeClient",
    "points.reading:Acces": "points.selectors.reading:EtatAcces",
    "portal.desk.today:RECENT": "portal.desk.subjects:RECENT",
    "portal.desk.today:note_changements_read": "portal.desk.subjects:note_changements_read",
}


def install() -> None:
    """Goes last among the finders, so that it answers only for modules that have no file."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.append(_Finder())


def keep_old_names(module: str) -> None:
    """Lets a module that still exists answer for the names that left it."""
    vars(sys.modules[module])["__getattr__"] = functools.partial(_old_name, module)


def _locate(module: str, name: str) -> tuple[ModuleType, str]:
    """The module that now holds a name, and what it calls it."""
    if moved_to := NAMES.get(f"{module}:{name}"):
        home, name = moved_to.split(":")
        return importlib.import_module(home), name
    # `from package import module` first asks the package for an attribute of that name.
    if module not in MODULES or name.startswith("__") or _is_submodule(module, name):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return importlib.import_module(MODULES[module]), name


def _is_submodule(package: str, name: str) -> bool:
    path = getattr(sys.modules[package], "__path__", [])
    full_name = f"{package}.{name}"
    return full_name in MODULES or bool(path and PathFinder.find_spec(full_name, path))


def _old_name(module: str, name: str) -> Any:
    home, new_name = _locate(module, name)
    value = getattr(home, new_name)
    _warn(f"{module}.{name}", f"{home.__name__}.{new_name}", depth=3)
    return value


def _warn(old: str, new: str, *, depth: int) -> None:
    warnings.warn(f"{old} is now {new}", DeprecationWarning, stacklevel=depth)


class _OldModule(ModuleType):
    """Reads and writes the attributes of the module that replaced it, so patching still works.

    A patch is undone by deleting the attribute, which here brings back the value that it replaced.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__replaced__: dict[str, list[Any]] = {}

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        return getattr(*_locate(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or f"{self.__name__}.{name}" in MODULES:
            super().__setattr__(name, value)
            return
        home, new_name = _locate(self.__name__, name)
        if new_name in vars(home):
            self.__replaced__.setdefault(name, []).append(vars(home)[new_name])
        setattr(home, new_name, value)

    def __delattr__(self, name: str) -> None:
        if replaced := self.__replaced__.get(name):
            setattr(*_locate(self.__name__, name), replaced.pop())
        else:
            delattr(*_locate(self.__name__, name))

    def __dir__(self) -> list[str]:
        prefix = f"{self.__name__}:"
        renamed = [old.removeprefix(prefix) for old in NAMES if old.startswith(prefix)]
        return sorted({*dir(importlib.import_module(MODULES[self.__name__])), *renamed})


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        is_package = any(old.startswith(f"{name}.") for old in MODULES)
        return ModuleSpec(name, _Loader(), is_package=is_package)


class _Loader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        importlib.import_module(MODULES[module.__name__])
        _warn(module.__name__, MODULES[module.__name__], depth=3)
