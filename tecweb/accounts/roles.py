"""Who may do what. A role is a Django group of the same name."""

from enum import StrEnum
from typing import Any

from django.conf import settings


class Role(StrEnum):
    ANYONE = "anyone"  # Even on a private site: signing in, the health check.
    VISITOR = "visitor"  # Not signed in, unless the site is private.
    VIEWER = "viewer"  # Every signed-in user.
    OPERATOR = "operator"
    REVIEWER = "reviewer"
    ADMINISTRATOR = "administrator"


GRANTABLE = {
    Role.OPERATOR: "Uploads files, records hardware changes, and starts and publishes runs.",
    Role.REVIEWER: "Accepts, flags and rejects days.",
    Role.ADMINISTRATOR: "Does everything: also manages users and registers server folders.",
}


def granted_roles(user: Any) -> list[Role]:
    """The roles given to a user on top of viewer."""
    names = {group.name for group in user.groups.all()}
    if user.is_superuser:
        names.add(Role.ADMINISTRATOR)
    return [role for role in GRANTABLE if role in names]


def has_role(user: Any, role: Role) -> bool:
    if role is Role.ANYONE:
        return True
    if not (user.is_authenticated and user.is_active):
        return role is Role.VISITOR and not settings.TECWEB_PRIVATE
    if role in (Role.VISITOR, Role.VIEWER):
        return True
    # The user object lives for one request, which asks many times.
    if not hasattr(user, "cached_roles"):
        user.cached_roles = granted_roles(user)
    return role in user.cached_roles or Role.ADMINISTRATOR in user.cached_roles
