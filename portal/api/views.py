from typing import ClassVar, TypeVar, cast

from django.db import models
from rest_framework.viewsets import GenericViewSet

from portal.accounts.models import User
from portal.accounts.roles import Droit

M = TypeVar("M", bound=models.Model)


class ApiViewSet(GenericViewSet[M]):
    """The base of every API view."""

    droits: ClassVar[dict[str, Droit]] = {}
    metadata_class = None

    @property
    def user(self) -> User:
        return cast(User, self.request.user)
