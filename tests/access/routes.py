"""Every route of the URL configuration."""

from dataclasses import dataclass

from django.urls import URLResolver, get_resolver


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str
    parameters: frozenset
    view: object

    @property
    def door(self):
        namespace = self.name.partition(":")[0]
        return namespace if namespace in ("api", "admin") else "site"

    @property
    def model(self):
        """For the routes that Django admin makes for a model."""
        model_admin = getattr(self.view, "model_admin", None)
        return model_admin and model_admin.model


def routes(patterns=None, namespace="", prefix="", inherited=frozenset()):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = prefix + str(entry.pattern)
        parameters = inherited | set(entry.pattern.regex.groupindex)
        if isinstance(entry, URLResolver):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from routes(entry.url_patterns, inner, pattern, parameters)
        else:
            yield Route(namespace + (entry.name or pattern), pattern, parameters, entry.callback)
