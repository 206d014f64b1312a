"""What the pages ask. The rules themselves are in the services."""

from points.forms.autorisations import (
    ACCEPTED_FILES,
    AutorisationForm,
    RevocationForm,
    split_points,
)
from points.forms.consultation import ConsultationForm

__all__ = [
    "ACCEPTED_FILES",
    "AutorisationForm",
    "ConsultationForm",
    "RevocationForm",
    "split_points",
]
