import re

from django.core.management import get_commands, load_command_class

ENGLISH = re.compile(r"\b(the|this|with|and|of)\b", re.IGNORECASE)


def test_every_command_of_ours_has_its_help_in_french():
    ours = ("portal.", "points", "mesures", "demandes")
    helps = {
        name: load_command_class(app, name).help
        for name, app in get_commands().items()
        if app.startswith(ours)
    }
    assert "rotate_keys" in helps
    assert [name for name, text in helps.items() if not text or ENGLISH.search(text)] == []
