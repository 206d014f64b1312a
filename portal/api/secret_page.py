from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.cache import add_never_cache_headers


def show_once(request: HttpRequest, *, title: str, secret: str | None, back: str) -> HttpResponse:
    """An admin page for a new secret. A flash message would leave it in a cookie or a session."""
    context = admin.site.each_context(request) | {"title": title, "secret": secret, "back": back}
    response = render(request, "api/admin_secret.html", context)
    add_never_cache_headers(response)
    return response
