from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from portal.accounts.models import User


class HasDroit(BasePermission):
    """Closed by default: a view's `droits` names the permission that each action needs."""

    def has_permission(self, request: Request, view: object) -> bool:
        if not isinstance(request.user, User):
            return False
        action = getattr(view, "action", None)
        if action is None or action == "metadata":
            return True  # No handler for this method: DRF answers 405, or lists the methods.
        droit = getattr(view, "droits", {}).get(action)
        if droit is None:
            return False
        request.user.require(droit)
        return True
