"""A TURPE grid for today, so that tests still run once the shipped ones have ended."""

import pytest

from mesures.models import GrilleTurpe
from mesures.periode import DAY
from mesures.turpe import grilles
from portal import paris


def extend_last_grid():
    last, today = grilles.livre().grilles[-1], paris.today()
    GrilleTurpe.objects.create(
        nom=last.nom,
        debut=today - 30 * DAY,
        dernier_jour=today + 400 * DAY,
        source=last.source,
        coefficients={key: str(value) for key, value in last.coefficients.items()},
    )


@pytest.fixture
def grid_in_force(db):
    extend_last_grid()
