"""Deprecated, and unused by the portal: call `django.urls.reverse`."""

import warnings

from django.urls import reverse


def link(route: str, key: int | str) -> str:
    warnings.warn("link is deprecated: use reverse", DeprecationWarning, stacklevel=2)
    return reverse(route, args=[key])
