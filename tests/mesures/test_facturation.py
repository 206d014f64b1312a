import datetime as dt
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from mesures.facturation import LigneFacturee, days_covered, retenir

START = dt.date(2026, 1, 1)


def ligne(grille, debut, fin, energie_wh=0, **fields):
    debut, fin = (START + dt.timedelta(days) for days in (debut, fin))
    return LigneFacturee(grille=grille, debut=debut, fin=fin, energie_wh=energie_wh, **fields)


def test_a_longer_period_of_the_supplier_is_taken_whole_rather_than_lost():
    supplier = [ligne("fournisseur", 0, 60, 600), ligne("fournisseur", 60, 90, 301)]
    distributor = [ligne("distributeur", 30, 60, 300), ligne("distributeur", 60, 90, 300)]
    assert retenir(supplier + distributor) == [supplier[0], distributor[1]]


def test_cancelled_and_corrected_lines_do_not_count():
    corrected = ligne("distributeur", 0, 30, 90, statut="RECTIFIEE")
    fallback = ligne("fournisseur", 30, 60, -5)
    lignes = [
        ligne("distributeur", 0, 30, 100),
        corrected,
        ligne("distributeur", 30, 60, 100, statut="ANNULEE"),
        fallback,
    ]
    assert retenir(lignes) == [corrected, fallback]


def test_a_grid_that_has_lost_a_class_gives_way_to_the_other():
    whole = ligne("fournisseur", 0, 30, 100, classe="BASE")
    peak = ligne("distributeur", 0, 30, 70, classe="HP")
    off_peak = ligne("distributeur", 0, 30, 30, classe="HC", statut="ANNULEE")
    assert retenir([peak, off_peak, whole]) == [whole]


cuts = st.sets(st.integers(0, 40)).map(sorted)


@given(cuts, cuts, st.randoms())
def test_no_day_counts_twice_and_none_that_the_better_grid_has_is_lost(ours, theirs, random):
    grids = [
        [ligne(grille, a, b, b - a) for a, b in pairwise(days)]
        for grille, days in (("distributeur", ours), ("fournisseur", theirs))
    ]
    lignes = grids[0] + grids[1]
    random.shuffle(lignes)

    kept = retenir(lignes)

    assert all(earlier.fin <= later.debut for earlier, later in pairwise(kept))
    assert sum(each.energie_wh for each in kept) >= max(map(days_covered, grids))
