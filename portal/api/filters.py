import datetime as dt
from typing import Any

from django.core.exceptions import ValidationError
from django_filters import fields
from django_filters import rest_framework as filters


class InstantField(fields.IsoDateTimeField):
    def to_python(self, value: Any) -> dt.datetime | None:
        if isinstance(value, str) and "T" in value:
            # An offset's "+" that was not escaped in the URL arrives as a space.
            value = value.strip().replace(" ", "+")
        instant = super().to_python(value)
        if instant and not 1900 < instant.year < 9000:
            raise ValidationError("Cette année n’est pas plausible.", code="invalid")
        # PostgreSQL refuses some offsets that ISO 8601 allows.
        return instant.astimezone(dt.UTC) if instant else None


class InstantFilter(filters.IsoDateTimeFilter):
    field_class = InstantField


class ModifieDepuisFilterSet(filters.FilterSet):
    modifie_depuis = InstantFilter(
        field_name="modifie_le",
        lookup_expr="gte",
        help_text="Ne garde que ce qui a été créé ou modifié depuis cet instant (ISO 8601).",
    )
