"""Bodies sent in chunks, to a real gunicorn. Each test runs on the first release, and fails."""

import io
import json
import socket
from urllib.parse import urlsplit

import pytest
import requests

from portal import paris
from portal.sandbox.omega.catalogue import ordinary_pce
from tests.support.demandes import brouillon, chf, jour
from tests.support.people import api_client

JSON = {"Content-Type": "application/json"}
PDF = b"%PDF-1.4\n" + b"0" * 3_000_000 + b"\n%%EOF\n"


def chunks(body, size=7):
    stream = io.BytesIO(body if isinstance(body, bytes) else json.dumps(body).encode())
    return iter(lambda: stream.read(size), b"")


@pytest.fixture(scope="module")
def api(open_stack):
    with open_stack() as stack:
        stack.serve()
        yield stack.api()


def draft(api, number):
    return api.post("demandes/", json=chf(ordinary_pce(number))).headers["Location"]


def test_a_draft_is_created(api):
    created = api.post("demandes/", data=chunks(chf()), headers=JSON | {"Idempotency-Key": "a"})
    assert created.request.headers["Transfer-Encoding"] == "chunked"
    assert created.status_code == 201


def test_a_change_of_date_is_made(api):
    url = draft(api, 1)
    patched = api.patch(url, data=chunks({"date_demandee": str(jour(40))}), headers=JSON)
    assert patched.json()["date_demandee"] == str(jour(40))


def test_a_check_sees_what_it_is_given(api):
    checked = api.post("demandes/controles/", data=chunks({"pce": "12"}), headers=JSON)
    assert [each["champ"] for each in checked.json()["erreurs"]] == ["pce"]


def test_a_stale_version_is_refused_and_an_empty_body_is_not(api):
    url = draft(api, 2)
    api.patch(url, json={"date_demandee": str(jour(40))})

    stale = api.post(f"{url}abandonner/", data=chunks({"version": 1}), headers=JSON)
    empty = api.post(f"{url}abandonner/", data=iter([]), headers=JSON)

    assert (stale.status_code, stale.json().get("code")) == (409, "version_perimee")
    assert empty.json()["etat"] == "abandonnee"


def test_a_file_is_read_whole(api):
    declaration = {
        "points": ["21000000000002"],
        "client_nom": "Camille Fictive",
        "portees": ["changement_fournisseur"],
        "signee_le": str(paris.today()),
        "expire_le": str(jour(30)),
        "titulaire_depuis": "2020-01-01",
        "preuve_reference": "M-1",
    }
    url = f"autorisations/{api.post('autorisations/', json=declaration).json()['id']}/preuve/"
    upload = requests.Request("POST", api.stack.url, files={"fichier": ("m.pdf", PDF)}).prepare()
    headers = {"Content-Type": upload.headers["Content-Type"]}

    assert api.post(url, data=chunks(upload.body, 50_000), headers=headers).ok
    assert api.get(url).content == PDF


def test_a_page_reads_its_form(api):
    with requests.Session() as browser:
        page = browser.get(api.stack.url)
        form = f"csrfmiddlewaretoken={browser.cookies['csrftoken']}&login=inconnu&password=x"
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        answer = browser.post(page.url, data=chunks(form.encode()), headers=headers)
    assert (answer.status_code, 'value="inconnu"' in answer.text) == (200, True)


def test_the_size_limit_holds(api):
    body = chunks({"commentaire": "a" * 2_621_440}, 3_000_000)
    answer = api.post("demandes/controles/", data=body, headers=JSON)
    assert (answer.status_code, answer.json().get("code")) == (413, "corps_trop_grand")


@pytest.mark.parametrize("body", ["2\r\n{}\r\n", "zz\r\n{}\r\n0\r\n\r\n"], ids=["cut", "garbled"])
def test_a_broken_body_is_refused(api, body):
    server = urlsplit(api.stack.url)
    head = (
        f"POST /api/v1/demandes/controles/ HTTP/1.1\r\nHost: {server.netloc}\r\n"
        f"Authorization: {api.headers['Authorization']}\r\nConnection: close\r\n"
        "Content-Type: application/json\r\nTransfer-Encoding: chunked\r\n\r\n"
    )
    with socket.create_connection((server.hostname, server.port), timeout=60) as connection:
        connection.sendall((head + body).encode())
        connection.shutdown(socket.SHUT_WR)
        answer = connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 400")
    assert b"corps_illisible" in answer


def test_a_server_that_cannot_read_chunks_says_so(gestionnaire):
    url = f"/api/v1/demandes/{brouillon(gestionnaire).pk}/"
    answer = api_client(gestionnaire).generic("PATCH", url, HTTP_TRANSFER_ENCODING="chunked")
    assert (answer.status_code, answer.json().get("code")) == (411, "longueur_requise")
