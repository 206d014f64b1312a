"""The guide's recurring shapes. Its code lists are open, so no column limits a length."""

import datetime as dt
from decimal import Decimal

from django.db import models


def text(label: str) -> "models.CharField[str, str]":
    return models.CharField(label, blank=True)


def number(label: str) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(label, max_digits=15, decimal_places=3, null=True, blank=True)


def day(label: str) -> "models.DateField[dt.date | None, dt.date | None]":
    return models.DateField(label, null=True, blank=True)


def flag(label: str) -> "models.BooleanField[bool | None, bool | None]":
    return models.BooleanField(label, null=True, blank=True)
