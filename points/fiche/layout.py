"""A fiche is everything Enedis says of a point, as nested dicts. This is its one description.

It ties each element of the guide to its column, its name in the API and whether it is protected.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from django.db.models import Field, Model

from points import models
from points.fiche.values import (
    BOOLEAN,
    CODE,
    CODE_ATTRIBUTE,
    DATE,
    INTEGER,
    QUANTITE,
    SECRET,
    TEXT,
    TIME,
    Kind,
)

Fiche = dict[str, Any]


@dataclass(frozen=True)
class Champ:
    """`path` finds the element. Its last step, when left out, is `name` in camelCase."""

    name: str
    kind: Kind
    path: str = ""
    protected: bool = False

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.name + suffix for suffix in self.kind.suffixes)

    @property
    def shown_column(self) -> str:
        """A code's label; otherwise the value itself."""
        return self.columns[-1 if self.kind is CODE else 0]


@dataclass(frozen=True)
class Bloc:
    """One table; `name` is its related name. With a `key`, a list of rows told apart by it."""

    name: str
    model: type[Model]
    path: str
    champs: tuple[Champ, ...]
    blocs: tuple["Bloc", ...] = ()
    key: str = ""
    protected: bool = False

    @property
    def link(self) -> str:
        """The foreign key to the parent's table."""
        return next(field.name for field in self.model._meta.fields if field.is_relation)

    def label(self, champ: Champ) -> str:
        return str(cast(Field, self.model._meta.get_field(champ.shown_column)).verbose_name)


_GENERAL = "donneesGenerales/"
_NAMED = (Champ("code", CODE_ATTRIBUTE, "."), Champ("libelle", TEXT))
_TRANSFORMATEUR = (Champ("calibre", CODE), Champ("couplage", CODE), Champ("classe_precision", CODE))


def _programmation(model: type[Model]) -> Bloc:
    path = "programmationHoraire/programmationPosteHoraire"
    return Bloc(
        "programmation_horaire",
        model,
        path,
        (*_NAMED, Champ("periodes_horaires", TEXT)),
        key="code",
    )


ADRESSE = Bloc(
    "adresse_installation",
    models.Adresse,
    _GENERAL,
    (
        Champ("escalier_et_etage_et_appartement", TEXT),
        Champ("batiment", TEXT),
        Champ("numero_et_nom_voie", TEXT),
        Champ("lieu_dit", TEXT),
        Champ("code_postal", TEXT),
        Champ("commune", CODE),
    ),
)
ALIMENTATION = Bloc(
    "alimentation_principale",
    models.Alimentation,
    "situationAlimentation/",
    (
        Champ("domaine_tension", CODE),
        Champ("tension_livraison", CODE),
        Champ("mode_apres_compteur", CODE),
        Champ("puissance_raccordement_soutirage", QUANTITE),
    ),
)
TELE_ACCES = Bloc(
    "parametres_tele_acces",
    models.TeleAcces,
    "",
    (
        Champ("numero_telephone", TEXT),
        Champ("numero_voie_aiguillage", INTEGER),
        Champ("etat_ligne_telephonique", TEXT),
        Champ("fenetre_ecoute_heure_debut", TIME, "fenetreEcouteClient/heureDebut"),
        Champ("fenetre_ecoute_duree", QUANTITE, "fenetreEcouteClient/duree"),
        Champ("cle", SECRET),
    ),
    protected=True,
)
COMPTEUR = Bloc(
    "compteurs",
    models.Compteur,
    "compteurs/compteur",
    (
        Champ("matricule", TEXT),
        Champ("localisation", CODE),
        Champ("tic_activee", BOOLEAN),
        Champ("tic_standard", BOOLEAN),
        Champ("tic_activable", BOOLEAN),
        Champ("plages_heures_creuses", TEXT),
    ),
    (TELE_ACCES, _programmation(models.PosteHoraire)),
    key="matricule",
)
DISPOSITIF = Bloc(
    "dispositif_comptage",
    models.DispositifComptage,
    "situationComptage/",
    (Champ("type_comptage", CODE),),
    (
        COMPTEUR,
        Bloc("disjoncteur", models.Disjoncteur, "", (Champ("calibre", CODE),)),
        Bloc("relais", models.Relais, "", (Champ("plage_heures_creuses", TEXT),)),
        Bloc(
            "transformateur_courant",
            models.TransformateurCourant,
            "",
            (*_TRANSFORMATEUR, Champ("position", CODE)),
        ),
        Bloc("transformateur_tension", models.TransformateurTension, "", _TRANSFORMATEUR),
    ),
)
RELEVE = Bloc(
    "releve",
    models.CaracteristiquesReleve,
    "situationComptage",
    (
        Champ("mode_traitement", CODE, "caracteristiquesReleve/"),
        Champ("periodicite", CODE, "caracteristiquesReleve/"),
        Champ("plage_releve", CODE, "caracteristiquesReleve/"),
        Champ("mode_releve", CODE),
        Champ("media_releve", CODE, protected=True),
        Champ("futures_plages_heures_creuses", CODE),
    ),
)
FUTURE_PROGRAMMATION = Bloc(
    "futures_programmations_horaires",
    models.FutureProgrammation,
    "situationComptage/futuresProgrammationsHoraires/formuleTarifaireAcheminement",
    _NAMED,
    (_programmation(models.FuturPosteHoraire),),
    key="code",
)
STRUCTURE_TARIFAIRE = Bloc(
    "structure_tarifaire",
    models.StructureTarifaire,
    "situationContractuelle/",
    (
        Champ("formule_tarifaire_acheminement", CODE),
        Champ("puissance_souscrite_max", QUANTITE),
        Champ("calendrier_frn", CODE),
    ),
    (
        Bloc(
            "longue_utilisation",
            models.LongueUtilisation,
            "",
            (Champ("contexte", CODE), Champ("forfait", QUANTITE)),
        ),
        Bloc(
            "denivele_puissances",
            models.ClasseTemporelle,
            "denivelePuissances/classesTemporelles/classeTemporelle",
            (*_NAMED, Champ("puissance", QUANTITE)),
            key="code",
        ),
    ),
    protected=True,
)
POINT = Bloc(
    "point",
    models.Point,
    "",
    (
        Champ("etat_contractuel", CODE, _GENERAL),
        Champ("niveau_ouverture_services", TEXT, _GENERAL),
        Champ("segment", CODE, _GENERAL, protected=True),
        Champ("date_derniere_modification_formule_tarifaire_acheminement", DATE, _GENERAL, True),
        Champ("date_derniere_augmentation_puissance_souscrite", DATE, _GENERAL, protected=True),
        Champ("date_derniere_diminution_puissance_souscrite", DATE, _GENERAL, protected=True),
    ),
    (ADRESSE, ALIMENTATION, DISPOSITIF, RELEVE, FUTURE_PROGRAMMATION, STRUCTURE_TARIFAIRE),
)


def rows(bloc: Bloc, parent: Fiche | None) -> list[Fiche]:
    """What `parent` holds for this block, as a list whether or not the block is one."""
    held = parent.get(bloc.name) if parent else None
    return (held or []) if bloc.key else [held] if held else []


def held(bloc: Bloc, found: list[Fiche]) -> list[Fiche] | Fiche | None:
    """The reverse of `rows`. A single block that says nothing is no block."""
    if bloc.key:
        return found
    return next((row for row in found if any(v not in (None, []) for v in row.values())), None)


def keyed(bloc: Bloc, parent: Fiche | None) -> dict[str, Fiche]:
    """`rows` under names that survive a reordering. Twins are numbered."""
    named: dict[str, Fiche] = {}
    for row in rows(bloc, parent):
        name = key = row.get(bloc.key) or ""
        rank = 1
        while name in named:
            rank += 1
            name = f"{key} ({rank})".strip()
        named[name] = row
    return named
