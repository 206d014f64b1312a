"""The deployment page, followed: a wheel, behind nginx, signing on through a closed network."""

import datetime as dt
import http.client
import os
import time
from types import SimpleNamespace

import pytest
import requests

from portal import paris
from portal.stack import ports
from tests.support import daemons
from tests.support.browser import LAPTOP, assert_accessible, assert_fits_phone, screenshot
from tests.support.identity_provider import CLIENT_ID, CLIENT_SECRET, PASSWORD, canaille
from tests.support.stack import wait_for

EMERGENCY_PASSWORD = "une longue phrase de secours"


@pytest.fixture(scope="module")
def site(open_stack, installed, company, internet, tinyproxy, tmp_path_factory):
    folder, port, web_port = tmp_path_factory.mktemp("nginx"), ports.free_port(), ports.free_port()
    url = f"https://portail.test:{port}"
    (folder / "client-secret").write_text(f"{CLIENT_SECRET}\n")
    certificate = company.issue_cert("portail.test")
    with (
        canaille("annuaire.test", company.tls("annuaire.test")) as directory,
        daemons.nginx(
            folder, name="portail.test", port=port, web_port=web_port, certificate=certificate
        ),
        open_stack(
            portal=[installed / "bin" / "portal"],
            PYTHONPATH=installed,
            PORTAL_URL=url,
            # One more than there are, as when a request skips the outer balancer.
            PORTAL_PROXY_COUNT=2,
            HTTPS_PROXY=tinyproxy.url,
            PORTAL_CA_FILE=company.file,
            PORTAL_OIDC_ISSUER=directory.issuer,
            PORTAL_OIDC_CLIENT_ID=CLIENT_ID,
            PORTAL_OIDC_CLIENT_SECRET_FILE=folder / "client-secret",
            PORTAL_OIDC_EXTRA_SCOPES="groups",
            PORTAL_OIDC_ROLES="grd-conseil=conseiller, grd-audit=auditeur",
            PORTAL_PASSWORD_LOGIN=0,
            PORTAL_EMERGENCY_ADMIN="secours",
            DJANGO_SUPERUSER_PASSWORD=EMERGENCY_PASSWORD,
        ) as stack,
    ):
        internet.opened |= {port, directory.port}
        directory.register(f"{url}/compte/connexion/entreprise/retour/")
        stack.hold_database()
        web = stack.start("web", "--port", web_port)
        stack.run("createsuperuser", "--noinput", "--username", "secours", "--email", "s@a.test")
        wait_for(lambda: daemons.listens(web_port) or web.popen.poll())
        stack.url = url
        yield SimpleNamespace(**locals())


@pytest.fixture
def session(site, company, internet):
    with requests.Session() as session:
        session.trust_env, session.verify = False, company.file
        session.proxies["https"] = internet.url
        yield session


@pytest.fixture
def browse(chromium, site, internet):
    """Opens a new private window. The company's authority is not in Chromium's store."""
    windows = []

    def browse(path):
        options = {"proxy": {"server": internet.url}, "ignore_https_errors": True}
        windows.append(chromium.new_context(viewport=LAPTOP, locale="fr-FR", **options))
        page = windows[-1].new_page()
        page.goto(site.url + path)
        return page

    yield browse
    for window in windows:
        window.close()


def sign_on(page, login):
    page.get_by_role("link", name="Utiliser mon compte d’entreprise").click()
    page.fill("[name=login]", login)
    page.keyboard.press("Enter")
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url("https://portail.test:*/**")
    return page


def journal(site, login):
    return site.stack.sql(
        """SELECT action, coalesce(details->>'role', details->>'methode', details->>'motif')
        FROM audit_evenement e JOIN accounts_user u ON objet = 'accounts.user:' || u.id
        WHERE username = %s ORDER BY e.id""",
        [login],
    )


def test_roles_follow_the_groups_at_each_login(site, browse):
    site.directory.person("camille", ["grd-conseil", "cantine"], email="camille@a.test")
    page = browse("/compte/")
    assert_accessible(page)
    assert_fits_phone(page)
    screenshot(page, "connexion-unique")
    first = sign_on(page, "camille")
    assert first.url == f"{site.url}/compte/"
    assert "Conseiller" in first.inner_text("main")
    assert "Changer de mot de passe" not in first.inner_text("main")

    site.directory.person("camille", ["grd-audit"], email="camille@a.test")
    said = sign_on(browse("/compte/"), "camille").inner_text("main")
    assert ("Auditeur" in said, "Conseiller" in said) == (True, False)

    site.directory.person("camille", ["cantine"], email="camille@a.test")
    refused = sign_on(browse("/compte/"), "camille")
    assert "Aucun de vos groupes" in refused.inner_text("main")
    screenshot(refused, "connexion-refusee")
    first.reload()
    assert "/compte/connexion/" in first.url

    assert journal(site, "camille") == [
        ("compte.cree", None),
        ("role.attribue", "conseiller"),
        ("connexion.reussie", "connexion_unique"),
        ("role.attribue", "auditeur"),
        ("role.retire", "conseiller"),
        ("connexion.reussie", "connexion_unique"),
        ("role.retire", "auditeur"),
        ("connexion.echouee", "aucun_groupe"),
        ("connexion.fermee", "administrateur"),
    ]
    assert site.stack.sql("SELECT extra_data FROM socialaccount_socialaccount") == [({},)]


def test_an_account_is_joined_on_a_verified_address_only(site, browse):
    site.stack.sql(
        """INSERT INTO accounts_user SELECT (jsonb_populate_record(u, '{"id": 900, "username":
        "ancien", "email": "ancien@a.test", "is_superuser": false}')).* FROM accounts_user u
        WHERE username = 'secours'"""
    )
    site.directory.person("dominique", ["grd-conseil"], email="Ancien@a.test", verified=False)
    assert "ne garantit pas" in sign_on(browse("/compte/"), "dominique").inner_text("main")

    site.directory.person("dominique", ["grd-conseil"], email="Ancien@a.test")
    assert "ancien@a.test" in sign_on(browse("/compte/"), "dominique").inner_text("main")
    assert journal(site, "ancien")[:2] == [
        ("connexion.echouee", "adresse_non_verifiee"),
        ("compte.rattache", None),
    ]


@pytest.mark.parametrize("forwarded", [{}, {"X-Forwarded-For": "unknown"}])
def test_the_emergency_admin_keeps_a_password(site, session, forwarded):
    form = session.get(f"{site.url}/admin/")
    fields = {"login": "secours", "password": EMERGENCY_PASSWORD}
    fields["csrfmiddlewaretoken"] = session.cookies["csrftoken"]

    page = session.post(form.url, fields, headers={"Origin": site.url} | forwarded)

    assert (page.status_code, page.url) == (200, f"{site.url}/admin/")
    assert "max-age" in page.headers["Strict-Transport-Security"]


def test_uploads_and_streamed_exports_pass(site, session):
    prm, today = "50000000004242", paris.today()
    session.headers["Authorization"] = f"Bearer {site.stack.token()}"
    autorisation = {
        "points": [prm],
        "client_nom": "Camille Fictive",
        "portees": ["mesures"],
        "signee_le": str(today),
        "expire_le": str(today + dt.timedelta(days=30)),
        "titulaire_depuis": "2020-01-01",
        "preuve_reference": "MANDAT-1",
    }
    pk = session.post(f"{site.url}/api/v1/autorisations/", json=autorisation).json()["id"]
    url, proof = (
        f"{site.url}/api/v1/autorisations/{pk}/preuve/",
        b"%PDF-1.4\n" + os.urandom(9 << 20),
    )

    too_big = session.post(url, files={"fichier": ("mandat.pdf", proof * 2)})
    assert "10" in too_big.json()["detail"]
    session.post(url, files={"fichier": ("mandat.pdf", proof)}).raise_for_status()
    assert session.get(url).content == proof

    del session.headers["Authorization"]
    form = session.get(f"{site.url}/")
    fields = {"login": "secours", "password": EMERGENCY_PASSWORD}
    fields["csrfmiddlewaretoken"] = session.cookies["csrftoken"]
    session.post(form.url, fields, headers={"Origin": site.url})
    export = session.get(f"{site.url}/autorisations/?export=csv&q={prm}")
    assert export.headers["Transfer-Encoding"] == "chunked"
    assert "Camille Fictive" in export.text

    log = site.folder / "portail-grd.log"
    wait_for(lambda: export.headers["X-Request-ID"] in log.read_text())
    assert prm not in log.read_text()


def test_an_idle_connection_outlives_gunicorns_own_two_seconds(site):
    link = http.client.HTTPConnection("127.0.0.1", site.web_port)
    for pause in (3.5, 0):
        link.request("GET", "/healthz")
        assert link.getresponse().read() == b'{"status": "ok"}'
        time.sleep(pause)
    link.close()


def test_the_doctor_checks_the_way_to_the_provider(site):
    said = site.stack.run("doctor", check=False).stdout
    assert "Le proxy laisse passer vers annuaire.test." in said
    assert f"{site.directory.issuer} répond" in said
    assert f"{site.url}/compte/connexion/entreprise/retour/" in said
    assert "Seul secours peut" in said
