import re

from portal.audit.actions import LABELS
from tests.support.needs import ROOT

WRITTEN = re.compile(
    r'(?:(?:record|journal|announce)\w*\(\s*(?:request,\s*)?|read_action = )"([a-z_]+\.[a-z_]+)"'
)


def test_every_action_that_the_code_writes_has_a_french_label():
    sources = (
        path
        for app in ("portal", "points", "mesures", "demandes")
        for path in (ROOT / app).rglob("*.py")
    )
    written = {action for path in sources for action in WRITTEN.findall(path.read_text("utf-8"))}
    assert "autorisation.revoquee" in written
    assert written - LABELS.keys() == set()
