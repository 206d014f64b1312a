"""In the project's own templates, an unknown variable fails the test that renders it."""

import copy
from contextvars import ContextVar

import pytest
from django.template.base import FilterExpression, Node, VariableDoesNotExist

from tests.support.needs import ROOT

OURS = tuple(str(ROOT / top) for top in ("templates", "portal", "points", "mesures", "demandes"))
_template = ContextVar("template", default="")


class _Required:
    def __init__(self, variable):
        self.variable = variable

    def resolve(self, context):
        try:
            return self.variable.resolve(context)
        except VariableDoesNotExist:
            message = f"unknown variable {self.variable} in {_template.get()}"
            raise AssertionError(message) from None


@pytest.fixture(scope="session", autouse=True)
def _strict_templates():
    """`{% if %}`, `{% for %}` and the `default` filter may still name what is absent."""
    render, resolve = Node.render_annotated, FilterExpression.resolve

    def render_annotated(node, context):
        token = _template.set(str(getattr(getattr(node, "origin", None), "name", "")))
        try:
            return render(node, context)
        finally:
            _template.reset(token)

    def resolve_strictly(expression, context, ignore_failures=False):
        optional = ignore_failures or any(f.__name__ == "default" for f, _ in expression.filters)
        if expression.is_var and not optional and _template.get().startswith(OURS):
            expression = copy.copy(expression)
            expression.var = _Required(expression.var)
        return resolve(expression, context, ignore_failures)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Node, "render_annotated", render_annotated)
        patch.setattr(FilterExpression, "resolve", resolve_strictly)
        yield
