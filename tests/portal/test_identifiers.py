import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from portal import identifiers

NOISE = st.text(" \t\n\u00a0\u202f\u200b\ufeff.-'", max_size=2)


@given(st.lists(st.tuples(NOISE, st.sampled_from("0123456789")), min_size=14, max_size=14))
def test_spacing_never_changes_a_prm(typed):
    prm = identifiers.clean_prm("".join(noise + digit for noise, digit in typed))
    assert prm == "".join(digit for _, digit in typed)


def test_a_pce_may_be_typed_in_lower_case():
    assert identifiers.clean_pce(" gi 012 345") == "GI012345"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("9111642617347", "en a 13"),
        ("3,00016E+13", "notation scientifique"),
        ("GI012345", "pas cette forme"),
        ("0911164261734\x00", "pas cette forme"),
    ],
)
def test_a_bad_prm_is_refused_with_its_cause(typed, cause):
    with pytest.raises(ValidationError, match=cause):
        identifiers.clean_prm(typed)
