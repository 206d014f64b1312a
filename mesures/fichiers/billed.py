"""Reads the billed periods of an R67: active energy, in every context and both grids."""

import contextlib
import datetime as dt
from collections.abc import Iterator

from mesures.facturation import LigneFacturee, sans_periodes_amputees
from mesures.fichiers import cells, shapes
from mesures.fichiers.shapes import keyword, text
from mesures.series import Grille
from mesures.sge import reply, stamps
from mesures.sge.columns import code, numbers, unit
from mesures.sge.query import Doubt, RefusedReply
from portal.soap.xml import label

_GRILLES = {"D": Grille.DISTRIBUTEUR.value, "F": Grille.FOURNISSEUR.value}


def grille(calendrier: shapes.Calendrier) -> str:
    """D or Distributeur, F or Fournisseur; failing those, the calendar's first letter."""
    names = (calendrier.code_grille, calendrier.libelle_grille, calendrier.code_calendrier)
    letter = next(filter(None, (code(text(name)) for name in names)), "")[:1].upper()
    return _GRILLES.get(letter, Grille.INCONNUE.value)


def read(mesure: shapes.Mesure, doubts: list[Doubt]) -> list[LigneFacturee]:
    """A period that Enedis has corrected twice keeps only the correction created last."""
    _respell(mesure)
    latest: dict[object, tuple[str, LigneFacturee]] = {}
    blank: list[LigneFacturee] = []
    for created, ligne in _lignes(mesure, doubts, blank):
        slot = (ligne.sens, ligne.grille, ligne.classe, ligne.periode)
        identity = slot if ligne.statut == "R" else ligne
        if created >= latest.setdefault(identity, (created, ligne))[0]:
            latest[identity] = created, ligne
    kept = sans_periodes_amputees((ligne for _, ligne in latest.values()), blank)
    reason = "une période facturée n’a pas l’énergie de toutes ses classes"
    doubts += [Doubt(None, reason)] * (len(latest) - len(kept))
    return kept


def _respell(mesure: shapes.Mesure) -> None:
    """For a JSON whose dates another tool has rewritten."""
    quantites = [
        quantite
        for contexte in mesure.contexte or []
        for grandeur in contexte.grandeur or []
        for calendrier in grandeur.calendrier or []
        for classe in calendrier.classe_temporelle or []
        for quantite in classe.quantite or []
    ]
    column = [text(day) for each in quantites for day in (each.dbt_mesure, each.fin_mesure)]
    with contextlib.suppress(cells.BadCell):
        days = iter(cells.stamps(column, "R67"))
        for quantite in quantites:
            quantite.dbt_mesure, quantite.fin_mesure = next(days), next(days)


def _lignes(
    mesure: shapes.Mesure, doubts: list[Doubt], blank: list[LigneFacturee]
) -> Iterator[tuple[str, LigneFacturee]]:
    """Those that have no energy go to `blank` instead."""
    for contexte in mesure.contexte or []:
        for grandeur in contexte.grandeur or []:
            if keyword(grandeur.grandeur_physique) != "EA":
                continue
            unite, factor = unit(text(grandeur.unite))
            sens = reply.METIERS.get(keyword(grandeur.grandeur_metier))
            if unite != "Wh" or sens is None:
                raise RefusedReply("l’unité ou le sens de son énergie active est inconnu")
            for calendrier in grandeur.calendrier or []:
                for classe in calendrier.classe_temporelle or []:
                    for quantite in classe.quantite or []:
                        if not (checked := _checked(quantite, factor, doubts)):
                            continue
                        debut, fin, energie_wh = checked
                        ligne = LigneFacturee(
                            grille=grille(calendrier),
                            calendrier=code(text(calendrier.code_calendrier)),
                            classe=code(text(classe.id_classe_temporelle)),
                            classe_libelle=label(code(text(classe.libelle_classe_temporelle))),
                            debut=debut,
                            fin=fin,
                            energie_wh=energie_wh or 0,
                            nature=keyword(quantite.code_nature),
                            statut=keyword(quantite.code_statut),
                            declencheur=code(text(contexte.id_motif_releve)),
                            sens=sens.value,
                        )
                        if energie_wh is None:
                            blank.append(ligne)
                        else:
                            yield text(quantite.date_creation), ligne


def _checked(
    quantite: shapes.Quantite, factor: int, doubts: list[Doubt]
) -> tuple[dt.date, dt.date, int | None] | None:
    try:
        debut, fin = (
            stamps.moment(text(day)).date() for day in (quantite.dbt_mesure, quantite.fin_mesure)
        )
    except RefusedReply:
        doubts.append(Doubt(None, "une période facturée a une date illisible"))
        return None
    [energie_wh] = numbers([text(quantite.quantite)], factor, doubts=doubts)
    if fin < debut or (fin == debut and energie_wh):
        doubts.append(Doubt(debut, "une période facturée n’a aucun jour"))
        return None
    return None if fin == debut else (debut, fin, energie_wh)
