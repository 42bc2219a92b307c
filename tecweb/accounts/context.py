"""What every page knows of its reader."""

from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest

from tecweb.accounts.roles import Role, has_role


def roles(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", AnonymousUser())
    return {"may": {role.value: has_role(user, role) for role in Role}}
