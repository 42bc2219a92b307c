from datetime import datetime
from typing import Any, Literal

from django.contrib.auth.models import User
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Router, Schema, Status

from tecweb.accounts import services
from tecweb.accounts.access import Needs, Role
from tecweb.accounts.forms import NewUserForm, TokenForm
from tecweb.accounts.models import ApiToken
from tecweb.accounts.roles import granted_roles
from tecweb.web.forms import cleaned
from tecweb.web.lists import paged
from tecweb.web.schemas import Strict

router = Router(tags=["Users and tokens"], auth=Needs(Role.ADMINISTRATOR))
SIGNED_IN = Needs(Role.VIEWER)
RoleName = Literal["viewer", "operator", "reviewer", "administrator"]


class UserOut(Schema):
    id: int
    username: str
    is_active: bool
    last_login: datetime | None
    roles: list[str]

    @staticmethod
    def resolve_roles(user: User) -> list[Role]:
        return [Role.VIEWER, *granted_roles(user)]


class UserIn(Strict):
    username: str
    roles: list[RoleName] = []


class UserChange(Strict):
    roles: list[RoleName] | None = None
    is_active: bool | None = None


class SignInLinkOut(Schema):
    url: str


class TokenIn(Strict):
    name: str


class TokenOut(Schema):
    id: int
    name: str
    prefix: str
    created_at: datetime
    last_used_at: datetime | None
    revoked_at: datetime | None


class NewTokenOut(Schema):
    token: TokenOut
    secret: str


@router.get("/me", response=UserOut, auth=SIGNED_IN)
def who_am_i(request: HttpRequest) -> Any:
    return request.user


@router.get("/tokens", response=list[TokenOut], auth=SIGNED_IN)
@paged
def list_your_tokens(request: HttpRequest) -> Any:
    return ApiToken.objects.filter(user__username=request.user.get_username())


@router.post("/tokens", response={201: NewTokenOut}, auth=SIGNED_IN)
def create_token(request: HttpRequest, body: TokenIn) -> Any:
    """The secret is shown this once."""
    user: Any = request.user
    token, secret = services.create_token(user, **cleaned(TokenForm(body.dict())))
    return Status(201, {"token": token, "secret": secret})


@router.delete("/tokens/{int:token_id}", response={204: None}, auth=SIGNED_IN)
def revoke_token(request: HttpRequest, token_id: int) -> Any:
    """One of your own or, for an administrator, anyone's."""
    services.revoke_token(get_object_or_404(services.revocable_tokens(request.user), pk=token_id))
    return Status(204, None)


@router.get("/users", response=list[UserOut])
@paged
def list_users(request: HttpRequest) -> Any:
    return User.objects.order_by("id").prefetch_related("groups")


@router.post("/users", response={201: UserOut})
def create_user(request: HttpRequest, body: UserIn) -> Any:
    """The user has no password until they come in by a sign-in link and set one."""
    name = cleaned(NewUserForm({"username": body.username}))["username"]
    return Status(201, services.create_user(name, body.roles))


@router.patch("/users/{int:user_id}", response=UserOut)
def change_user(request: HttpRequest, user_id: int, body: UserChange) -> Any:
    user = get_object_or_404(User, pk=user_id)
    roles = granted_roles(user) if body.roles is None else body.roles
    services.update_user(user, roles, user.is_active if body.is_active is None else body.is_active)
    return user


@router.post("/users/{int:user_id}/sign-in-link", response=SignInLinkOut)
def create_sign_in_link(request: HttpRequest, user_id: int) -> Any:
    """It works once, within 24 hours."""
    path = services.one_time_sign_in_path(get_object_or_404(User, pk=user_id))
    return {"url": request.build_absolute_uri(path)}
