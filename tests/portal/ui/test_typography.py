import pytest

from portal.ui.typography import typeset
from tests.support.people import api_client


def test_french_punctuation_keeps_to_its_word():
    typed = "<p>Cause : « <b>PRM</b> » inconnu ; réessayer ? Oui !</p> Fin :"
    assert typeset(typed).replace("\u00a0", "~") == (
        "<p>Cause~: «~<b>PRM</b>~» inconnu~; réessayer~? Oui~!</p> Fin~:"
    )


@pytest.mark.parametrize(
    "html",
    [
        '<input value="Bât. A : « nord »" data-copy="a ; b">',
        "<textarea name='x'>Note : « a »</textarea>",
        "<pre>a : b\n ; c</pre><code>x ? y : z</code>",
        '<script type="application/json">{"a" : "« b »"}</script>',
    ],
)
def test_what_is_edited_copied_or_run_is_left_alone(html):
    assert typeset(f"{html}<p>a :</p>") == f"{html}<p>a\u00a0:</p>"


def test_pages_are_typeset_and_the_api_is_not(client, conseiller):
    client.force_login(conseiller)
    assert "droit «\u00a0Lire le journal" in client.get("/audit/journal/").text
    assert (
        "droit « Lire le journal" in api_client(conseiller).get("/api/v1/journal/").json()["detail"]
    )
