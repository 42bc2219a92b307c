"""Every route declares its role here: pages with `requires`, API operations with `Needs`."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.http.response import HttpResponseBase
from ninja.errors import HttpError
from ninja.security.base import AuthBase
from ninja.utils import check_csrf

from tecweb.accounts.repeats import once
from tecweb.accounts.roles import Role, has_role
from tecweb.accounts.services import user_of_token
from tecweb.web.writing import is_slow

__all__ = ["Needs", "Role", "has_role", "requires", "visible"]

View = Callable[..., HttpResponseBase]
Rows = TypeVar("Rows", bound=QuerySet)
READING = ("GET", "HEAD")


def requires(role: Role, change: Role | None = None) -> Callable[[View], View]:
    """Guard a view. Reading it needs `role` and posting to it needs `change`.

    Without `change`, a view for a granted role takes posts from that role, and any other view
    takes none.
    """
    if change is None and role not in (Role.ANYONE, Role.VISITOR, Role.VIEWER):
        change = role
    roles = dict.fromkeys(READING, role) | ({"POST": change} if change else {})

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            needed = roles.get(str(request.method))
            if needed is None:
                return HttpResponseNotAllowed(list(roles))
            if has_role(request.user, needed):
                respond = partial(view, request, *args, **kwargs)
                # Strangers never get the lock.
                apart = request.method in READING or needed is Role.ANYONE or is_slow(view)
                return respond() if apart else once(request, respond)
            if request.user.is_authenticated:
                raise PermissionDenied(_lacking(needed))
            return _to_sign_in(request)

        guarded.roles = roles  # type: ignore[attr-defined]
        guarded.readable_by = lambda user: has_role(user, role)  # type: ignore[attr-defined]
        return guarded

    return guard


def _lacking(role: Role) -> str:
    return f"This needs the {role} role, which an administrator can give you."


def _to_sign_in(request: HttpRequest) -> HttpResponse:
    if request.headers.get("HX-Request"):
        # A polled fragment must not fill itself with the sign-in page.
        return HttpResponse(headers={"HX-Refresh": "true"})
    return redirect_to_login(request.get_full_path())


class Needs(AuthBase):
    """API access by bearer token or browser session: `auth=Needs(Role.OPERATOR)`.

    Afterwards `request.user` is the caller, who is anonymous where visitors may read.
    """

    openapi_type = "http"
    openapi_scheme = "bearer"

    def __init__(self, role: Role) -> None:
        self.role = role
        super().__init__()

    def __call__(self, request: HttpRequest) -> Any:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() in ("bearer", "token"):
            user = user_of_token(secret.strip())
            if user is None:
                raise HttpError(401, "This token is unknown or has been revoked.")
            request.user = user
        elif request.user.is_authenticated and check_csrf(request):
            raise HttpError(403, "The CSRF token is missing or wrong. Scripts use an API token.")
        if has_role(request.user, self.role):
            return request.user
        if request.user.is_authenticated:
            raise HttpError(403, _lacking(self.role))
        raise HttpError(401, "Send an API token as the header 'Authorization: Bearer TOKEN'.")


def visible(rows: Rows, user: Any, run: str = "") -> Rows:
    """The rows that a user may see: a visitor gets those of published runs only.

    `run` is the lookup from a row to its run, such as "day__run", and empty for runs themselves.
    """
    if has_role(user, Role.VIEWER):
        return rows
    if not has_role(user, Role.VISITOR):
        return rows.none()
    prefix = f"{run}__" if run else ""
    return rows.filter(**{f"{prefix}published_at__isnull": False})
