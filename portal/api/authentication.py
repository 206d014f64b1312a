from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from portal.accounts import tokens
from portal.accounts.models import Jeton, User


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Jeton] | None:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            return None
        jeton = tokens.authenticate(secret.strip())
        if jeton is None:
            raise AuthenticationFailed("Ce jeton est inconnu, expiré ou révoqué.")
        return jeton.user, jeton

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"
