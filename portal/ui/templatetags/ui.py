"""Components and French formats for templates. docs/interface.md shows each in use."""

import datetime as dt
from functools import cache
from typing import Any

from django import template
from django.conf import settings
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from lucide.templatetags.lucide import lucide

from portal import identifiers
from portal.audit import context as origin
from portal.jobs.models import Etat, Job
from portal.ui import french, navigation

register = template.Library()

ALERT_ICONS = {
    "success": "circle-check",
    "warning": "triangle-alert",
    "danger": "circle-alert",
    "error": "circle-alert",
}
JOB_TONES: dict[str, str] = {
    Etat.EN_COURS: "info",
    Etat.TERMINEE: "success",
    Etat.PARTIELLE: "warning",
    Etat.ECHOUEE: "danger",
}
ENVIRONMENTS = {
    "production": "Production : les demandes envoyées sont réelles",
    "homologation": "Homologation : les opérateurs répondent avec leurs données d’essai",
    "demo": "Démonstration : données fictives, rien ne part chez Enedis ni chez GRDF",
    "local": "Environnement local : rien ne part chez Enedis ni chez GRDF",
}


@cache
def _svg(name: str, size: int, css: str) -> str:
    attributes = {"class": f"icon {css}".strip(), "aria_hidden": "true", "stroke_width": "1.9"}
    return lucide(name, size=size, **attributes)


@register.simple_tag
def icon(name: str, size: int = 16, css: str = "") -> str:
    return _svg(name, size, css)


@register.simple_tag
def environment_banner() -> str:
    name = settings.ENVIRONMENT
    return format_html('<p class="environment {}">{}</p>', name, ENVIRONMENTS.get(name, name))


@register.simple_tag
def request_reference() -> str:
    return origin.current().request_id


@register.simple_tag(takes_context=True, name="navigation")
def sidebar_sections(context: template.Context) -> list[tuple[str, list[navigation.Link]]]:
    return navigation.sections(context["request"].user, context["request"].path)


@register.simple_tag
def breadcrumbs(*trail: Any) -> str:
    """Takes label, URL, label, URL... and last the current page's label."""
    parents = zip(trail[1::2], trail[::2], strict=False)
    links = format_html_join("", '<li><a href="{}">{}</a></li>', parents)
    here = format_html('<li aria-current="page">{}</li>', trail[-1]) if len(trail) % 2 else ""
    nav = '<nav class="breadcrumbs" aria-label="Fil d’Ariane"><ol>{}{}</ol></nav>'
    return format_html(nav, links, here)


@register.simple_block_tag
def card(content: str, title: str = "", icon: str = "", flush: bool = False) -> str:
    values = {"content": content, "title": title, "symbol": icon, "flush": flush}
    return render_to_string("ui/card.html", values)


@register.simple_block_tag
def alert(content: str, tone: str = "info", title: str = "", dismissible: bool = False) -> str:
    values = {"content": content, "tone": tone, "title": title, "dismissible": dismissible}
    return render_to_string("ui/alert.html", values | {"symbol": ALERT_ICONS.get(tone, "info")})


@register.simple_block_tag
def empty_state(content: str, title: str, icon: str = "inbox") -> str:
    return render_to_string("ui/empty.html", {"content": content, "title": title, "symbol": icon})


@register.simple_block_tag
def dialog(content: str, id: str, title: str) -> str:
    return render_to_string("ui/dialog.html", {"content": content, "id": id, "title": title})


@register.simple_block_tag
def table(content: str, label: str) -> str:
    region = '<div class="table-scroll" tabindex="0" role="region" aria-label="{}">'
    return format_html(region + '<table class="table">{}</table></div>', label, content)


@register.simple_tag
def tab(label: str, url: str, current: bool = False, icon: str = "") -> str:
    """Swaps the enclosing #tabs for the one in the answer, be that a page or a fragment."""
    return format_html(
        '<a id="tab-{0}" href="{1}" hx-get="{1}" hx-target="#tabs" hx-select="#tabs" '
        'hx-swap="outerHTML" hx-push-url="true"{2}>{3}{4}</a>',
        french.fold(label).replace(" ", "-"),
        url,
        format_html(' aria-current="{}"', "page") if current else "",
        _svg(icon, 16, "") if icon else "",
        label,
    )


@register.simple_tag
def badge(label: str, tone: str = "neutral") -> str:
    return format_html('<span class="badge {}">{}</span>', tone or "neutral", label)


@register.simple_tag
def job_badge(job: Job) -> str:
    return badge(job.get_etat_display(), JOB_TONES.get(job.etat, "neutral"))


@register.inclusion_tag("ui/job_progress.html", takes_context=True)
def job_progress(context: template.Context, job: Job, reload: bool = False) -> dict[str, Any]:
    return {"job": job, "reload": reload, "request": context["request"]}


@register.simple_tag
def fact(label: str, value: Any, wide: bool = False) -> str:
    row = '<div class="{}"><dt>{}</dt><dd>{}</dd></div>'
    return format_html(row, "wide" if wide else "", label, display(value))


@register.inclusion_tag("ui/figure.html")
def figure(
    label: str, value: Any, unit: str = "", note: str = "", tone: str = "", url: str = ""
) -> dict[str, Any]:
    shown = display(value)
    return {"label": label, "value": shown, "unit": unit, "note": note, "tone": tone, "url": url}


@register.filter
def display(value: Any) -> Any:
    """Any value in its French form; text is left as it is."""
    if isinstance(value, bool):
        return "Oui" if value else "Non"
    if isinstance(value, dt.datetime):
        return french.format_moment(value)
    if isinstance(value, dt.date):
        return french.format_day(value)
    if isinstance(value, french.Number):
        return french.format_number(value)
    return or_dash(value)


@register.filter
def or_dash(value: Any) -> Any:
    return french.DASH if value is None or value == "" else value


@register.filter
def number(value: Any, decimals: int | None = None) -> str:
    return french.DASH if value in (None, "") else french.format_number(value, decimals)


@register.filter
def quantity(value: Any, unit: str) -> str:
    return french.DASH if value in (None, "") else french.format_quantity(value, unit)


@register.filter
def percent(ratio: Any, decimals: int = 0) -> str:
    return french.DASH if ratio in (None, "") else f"{number(ratio * 100, decimals)}\u00a0%"


@register.filter
def day(value: dt.date | None) -> str:
    return french.format_day(value) if value else french.DASH


@register.filter
def moment(value: dt.datetime | None) -> str:
    return french.format_moment(value) if value else french.DASH


@register.filter
def ago(value: dt.datetime | None) -> str:
    if not value:
        return french.DASH
    text = french.format_age(timezone.now() - value)
    tag = '<time datetime="{}" title="{}">{}</time>'
    return format_html(tag, value.isoformat(timespec="seconds"), moment(value), text)


@register.filter
def de(name: Any) -> str:
    return french.de(str(name))


@register.filter
def counted(count: int, nouns: str) -> str:
    return french.counted(count, *nouns.split(","))


@register.filter
def identifier(value: str | None) -> str:
    """Groups a PRM's digits for the eye only: copying it gives no spaces."""
    if not value:
        return french.DASH
    if not identifiers.PRM.fullmatch(value):
        return format_html('<span class="identifier" title="{0}"><span>{0}</span></span>', value)
    groups = "</span><span>".join((value[:2], value[2:5], value[5:8], value[8:11], value[11:]))
    return SafeString(f'<span class="identifier" title="{value}"><span>{groups}</span></span>')
