from html import escape

from django import template
from django.utils.safestring import SafeString

from portal.desk.entries import Entry
from portal.ui.templatetags import ui

register = template.Library()


@register.simple_tag
def entry_list(entries: list[Entry], tone: str = "") -> str:
    """The home page has fifty rows, which are made here far quicker than in a template."""
    rows = "\n".join(_row(entry, tone) for entry in entries)
    return SafeString(f'<ul class="items">{rows}</ul>')


def _row(entry: Entry, tone: str) -> str:
    facts = entry.identifier and ui.identifier(entry.identifier), escape(entry.short_detail)
    return (
        f'<li><a class="item" href="{escape(entry.url)}">'
        f'<span class="tile {escape(tone)}">{ui.icon(entry.icon, 17)}</span> '
        f'<span class="item-text">{escape(entry.title)}'
        f"<small>{' · '.join(filter(None, facts))}</small></span> "
        f"{entry.badge and ui.badge(entry.badge, entry.tone)}</a></li>"
    )
