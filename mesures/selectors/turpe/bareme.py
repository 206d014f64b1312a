"""The tariff data in force: what ships with the portal, under what admins have added."""

from dataclasses import replace
from decimal import Decimal

from mesures.models.turpe import GrilleTurpe, HiverMobile, TauxCta
from mesures.periode import DAY, Periode
from mesures.turpe import grilles
from mesures.turpe.grilles import Bareme, Cta, GrilleTarifaire
from points.regles import horaires


def bareme() -> Bareme:
    ctas = [Cta(*row) for row in TauxCta.objects.values_list("debut", "pourcent", "source")]
    winters = {
        hiver.annee: dict.fromkeys(hiver.jours, hours.plages)
        for hiver in HiverMobile.objects.all()
        if (hours := horaires.parse(hiver.plages))
    }
    added = grilles.livre().avec(map(_grille, GrilleTurpe.objects.all()), ctas)
    return replace(added, pointes_mobiles=winters)


def _grille(row: GrilleTurpe) -> GrilleTarifaire:
    return GrilleTarifaire(
        nom=row.nom,
        periode=Periode(row.debut, row.dernier_jour + DAY),
        source=row.source,
        coefficients={key: Decimal(value) for key, value in row.coefficients.items()},
        seconde_main=row.seconde_main,
        jours_par_an=row.jours_par_an,
    )
