"""The staff guide: the Markdown pages of docs/guide, which the wheel carries."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.templatetags.static import static
from django.utils.safestring import SafeString
from markdown_it import MarkdownIt

_FILE = re.compile(r"[0-9]+-([a-z-]+)\.md")


@dataclass(frozen=True)
class Chapter:
    slug: str
    title: str
    html: SafeString


@functools.cache
def chapters() -> list[Chapter]:
    """In the order of their files' numbers."""
    return [_read(file) for file in sorted(settings.GUIDE_DIR.glob("[0-9]*.md"))]


def _read(file: Path) -> Chapter:
    heading, _, text = file.read_text(encoding="utf-8").partition("\n")
    text = re.sub(r"\]\(images/([^)]+)\)", lambda found: f"]({static(f'guide/{found[1]}')})", text)
    text = re.sub(rf"\]\({_FILE.pattern}\)", r"](?page=\1)", text)
    html = MarkdownIt("commonmark", {"html": False}).enable("table").render(text)
    return Chapter(_FILE.sub(r"\1", file.name), heading.removeprefix("# "), SafeString(html))
