"""Django admin behind the portal's own login, so that throttling and TOTP cover it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.decorators import method_decorator
from django.utils.functional import SimpleLazyObject
from django.utils.text import slugify

from portal.accounts.models import User

FIRST_APPS = ["accounts", "auth", "audit", "points", "mesures", "demandes"]
# A renamed model's pages also answer at their released addresses: app, old name, new name.
RENAMED = [("points", "releve", "caracteristiquesreleve")]


class PortalAdminSite(admin.AdminSite):
    site_header = site_title = "Portail GRD"
    index_title = "Administration"
    # Sixty links, which left a laptop too little room for the tables.
    enable_nav_sidebar = False

    def has_permission(self, request: HttpRequest) -> bool:
        user = request.user
        return isinstance(user, User) and user.is_staff and not user.est_partenaire

    def get_urls(self) -> list[Any]:
        former = [
            path(
                f"{app}/{old}/{page.pattern}",
                page.callback,
                name=page.name and page.name.replace(new, old),
            )
            for app, old, new in RENAMED
            for page in self.get_model_admin(apps.get_model(app, new)).get_urls()
        ]
        return [*former, *super().get_urls()]

    def admin_view(self, view: Callable[..., Any], cacheable: bool = False) -> Any:
        inner = super().admin_view(view, cacheable)

        @wraps(inner)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if request.user.is_authenticated and not self.has_permission(request):
                raise PermissionDenied
            if "%00" in request.get_full_path():
                raise BadRequest("PostgreSQL cannot look for a NUL character")
            return inner(request, *args, **kwargs)

        return guarded

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("account_change_password")

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        # Every page asks for it, and only the indexes show it.
        return SimpleLazyObject(lambda: self._ordered_apps(request, app_label))

    def _ordered_apps(self, request: HttpRequest, app_label: str | None) -> list[Any]:
        rank = {label: position for position, label in enumerate(FIRST_APPS)}
        apps = super().get_app_list(request, app_label)
        for app in apps:
            if app["app_label"] == "auth":
                app["name"] = "Rôles"
            # Django puts "Échanges" after "Sceaux".
            app["models"].sort(key=lambda model: slugify(model["name"]))
        return sorted(apps, key=lambda app: rank.get(app["app_label"], len(rank)))
