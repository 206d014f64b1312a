"""How forms are drawn, and fields that accept what people really type."""

import datetime as dt
from decimal import Decimal
from typing import Any

import django_filters
from django import forms
from django.core.exceptions import ValidationError
from django.forms.renderers import TemplatesSetting

from portal.ui import french


class Renderer(TemplatesSetting):
    form_template_name = "ui/forms/form.html"
    field_template_name = "ui/forms/field.html"


class DateInput(forms.DateInput):
    template_name = "ui/forms/date.html"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        defaults = {"placeholder": "jj/mm/aaaa", "autocomplete": "off"}
        super().__init__(defaults | (attrs or {}), format="%d/%m/%Y")


class NumberInput(forms.TextInput):
    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"inputmode": "decimal", "autocomplete": "off"} | (attrs or {}))

    def format_value(self, value: Any) -> str | None:
        if isinstance(value, Decimal | float):
            return f"{Decimal(str(value)):f}".replace(".", ",")
        return super().format_value(value)


class FrenchDateField(forms.DateField):
    widget = DateInput

    def to_python(self, value: Any) -> dt.date | None:
        if isinstance(value, str):
            return french.parse_date(value) if value.strip() else None
        return super().to_python(value)


class FrenchIntegerField(forms.IntegerField):
    widget = NumberInput

    def to_python(self, value: Any) -> int | None:
        if value is None or not str(value).strip():
            return None
        number = french.parse_number(value) if isinstance(value, str) else Decimal(str(value))
        # "12,000" is more likely twelve thousand than twelve.
        if number != int(number) or number.as_tuple().exponent == -3:
            message = f"{french.quoted(str(value))} : écrivez un nombre entier, sans virgule."
            raise ValidationError(message, code="invalid")
        return int(number)


class FrenchDateFilter(django_filters.DateFilter):
    field_class = FrenchDateField
