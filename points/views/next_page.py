from django.utils.http import url_has_allowed_host_and_scheme

from portal.accounts.guards import PageRequest


def next_page(request: PageRequest) -> str:
    """The `next` parameter, if it is a path on this site."""
    url = request.POST.get("next") or request.GET.get("next", "")
    on_site = (
        url.startswith("/") and url.isprintable() and url_has_allowed_host_and_scheme(url, None)
    )
    return url if on_site else ""
