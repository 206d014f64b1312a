"""Canaille, an OpenID Connect provider, served over TLS from a thread of the test process."""

import logging
import threading
from contextlib import contextmanager

import pytest

from portal.stack import ports

CLIENT_ID, CLIENT_SECRET, PASSWORD = "portail-grd", "secret-du-client", "phrase de l'annuaire"


class Directory:
    def __init__(self, app, issuer, port):
        from canaille.app import models

        self.app, self.issuer, self.port = app, issuer, port
        self.models, self.backend = models, app.backend

    def register(self, callback):
        with self.app.app_context():
            client = self.models.Client(
                client_id=CLIENT_ID,
                client_secret=CLIENT_SECRET,
                client_name="Portail GRD",
                client_uri="https://127.0.0.1",
                redirect_uris=[callback],
                grant_types=["authorization_code"],
                response_types=["code"],
                scope=["openid", "profile", "email", "groups"],
                token_endpoint_auth_method="client_secret_post",
            )
            self.backend.save(client)
            self.backend.update(client, audience=[client])
            self.backend.save(client)

    def person(self, login, groups, *, email, verified=True):
        """Creates or changes someone."""
        with self.app.app_context():
            user = self.backend.get(self.models.User, user_name=login) or self.models.User(
                user_name=login, given_name="Camille", family_name="Fictive", password=PASSWORD
            )
            self.backend.update(user, emails=[email], title=str(verified).lower())
            self.backend.save(user)
            self.backend.update(user, groups=[self._group(name) for name in groups])
            self.backend.save(user)

    def _group(self, name):
        if not (group := self.backend.get(self.models.Group, display_name=name)):
            self.backend.save(group := self.models.Group(display_name=name))
        return group


@contextmanager
def canaille(host, tls):
    package = pytest.importorskip(
        "canaille", reason="needs: make .venv/installed-identity-provider"
    )
    from joserfc.jwk import RSAKey
    from werkzeug.serving import make_server

    port = ports.free_port()
    config = {
        "SECRET_KEY": "only-for-tests",
        "SERVER_NAME": f"{host}:{port}",
        "PREFERRED_URL_SCHEME": "https",
        "CANAILLE": {
            "DATABASE": "memory",
            "JAVASCRIPT": False,
            "LANGUAGE": "en",
            "ACL": {"DEFAULT": {"PERMISSIONS": ["use_oidc"]}},
            "LOGGING": {"version": 1, "disable_existing_loggers": False},
        },
        "CANAILLE_OIDC": {"ACTIVE_JWKS": [RSAKey.generate_key(auto_kid=True).as_dict(True)]},
    }
    app = package.create_app(config=config, env_file=None)
    # Canaille has no such claim of its own, so a spare attribute carries it.
    app.config["CANAILLE_OIDC"]["USERINFO_MAPPING"]["EMAIL_VERIFIED"] = "{{ user.title }}"
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = make_server("127.0.0.1", port, app, threaded=True, ssl_context=tls)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield Directory(app, f"https://{host}:{port}", port)
    finally:
        server.shutdown()
