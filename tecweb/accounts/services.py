"""Users, single-use sign-in links, API tokens and the limit on sign-in attempts."""

import hashlib
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import Group, User
from django.contrib.sessions.models import Session
from django.db import OperationalError
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from processing.errors import InputError
from tecweb.accounts.models import ApiToken, SignInAttempt, SignInLink
from tecweb.accounts.roles import GRANTABLE, Role, has_role
from tecweb.web.writing import writing

LINK_LIFETIME = timedelta(hours=24)
ATTEMPT_WINDOW = timedelta(minutes=15)
# A stranger's few wrong guesses must not lock a user out, so the narrow limit is per address.
ATTEMPTS_PER_USER_AND_ADDRESS = 5
ATTEMPTS_PER_USER_OR_ADDRESS = 30


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def administrators() -> QuerySet[User]:
    is_administrator = Q(is_superuser=True) | Q(groups__name=Role.ADMINISTRATOR)
    return User.objects.filter(is_administrator, is_active=True).distinct().order_by("id")


def user_named(username: str) -> User | None:
    """In any case. The comparison is made here, because SQLite knows the case of ASCII only."""
    name = User.normalize_username(username)
    users = User.objects.order_by("pk").values_list("username", flat=True)
    alike = [known for known in users if known.casefold() == name.casefold()]
    return User.objects.get(username=name if name in alike else alike[0]) if alike else None


def create_user(username: str, roles: Iterable[str] = (), password: str | None = None) -> User:
    """Without a password, the user first comes in by a single-use link."""
    user = User.objects.create_user(username, password=password)
    _grant(user, roles)
    return user


@writing()
def update_user(user: User, roles: Iterable[str], active: bool) -> None:
    was_administrator = administrators().filter(pk=user.pk).exists()
    roles = list(roles)
    if active != user.is_active:
        _sign_out_everywhere(user)
    user.is_active = active
    user.is_superuser &= Role.ADMINISTRATOR in roles
    user.save(update_fields=["is_active", "is_superuser"])
    _grant(user, roles)
    if was_administrator and not administrators().exists():
        raise InputError("This is the only administrator. Give another user that role first.")


def _sign_out_everywhere(user: User) -> None:
    """Or else old sessions and links would work again once the user is active."""
    sessions = Session.objects.filter(expire_date__gt=timezone.now()).iterator()
    own = [one.pk for one in sessions if one.get_decoded().get(SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__in=own).delete()
    SignInLink.objects.filter(user=user).delete()


def _grant(user: User, roles: Iterable[str]) -> None:
    names = [role.value for role in GRANTABLE if role in set(roles)]
    user.groups.set([Group.objects.get_or_create(name=name)[0] for name in names])


@writing()
def one_time_sign_in_path(user: User | None = None) -> str:
    """A link that works once and replaces the user's earlier one.

    It leads to setting a password. Without a user it leads home, and is for the first
    administrator, who is created if there is none.
    """
    route = "accounts:password_link" if user else "accounts:link"
    user = user or administrators().first() or _create_administrator()
    secret = secrets.token_urlsafe(32)
    values = {"digest": _digest(secret), "expires_at": timezone.now() + LINK_LIFETIME}
    SignInLink.objects.update_or_create(user=user, defaults=values)
    return reverse(route, args=[secret])


def _create_administrator() -> User:
    taken = user_named("admin")
    return create_user(f"admin-{secrets.token_hex(3)}" if taken else "admin", [Role.ADMINISTRATOR])


def redeem_link(secret: str) -> User | None:
    links = SignInLink.objects.filter(digest=_digest(secret), expires_at__gt=timezone.now())
    link = links.filter(user__is_active=True).select_related("user").first()
    # Of two requests at once, only one deletes the row.
    return link.user if link and links.delete()[0] else None


def create_token(user: User, name: str) -> tuple[ApiToken, str]:
    """The token's row and its secret, which cannot be shown again."""
    secret = f"tec_{secrets.token_urlsafe(32)}"
    token = ApiToken.objects.create(user=user, name=name, prefix=secret[:8], digest=_digest(secret))
    return token, secret


def revocable_tokens(user: Any) -> QuerySet[ApiToken]:
    everyones = has_role(user, Role.ADMINISTRATOR)
    return ApiToken.objects.all() if everyones else user.api_tokens.all()


def revoke_token(token: ApiToken) -> None:
    token.revoked_at = token.revoked_at or timezone.now()
    token.save(update_fields=["revoked_at"])


def user_of_token(secret: str) -> User | None:
    valid = ApiToken.objects.filter(revoked_at=None, user__is_active=True)
    token = valid.filter(digest=_digest(secret)).select_related("user").first()
    if token is None:
        return None
    # Reading should rarely write: SQLite has one writer at a time.
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > timedelta(minutes=10):
        with suppress(OperationalError):  # Reading goes on when the disk is full.
            valid.filter(pk=token.pk).update(last_used_at=now)
    return token.user


def admit_attempt(username: str, address: str) -> bool:
    """Count an attempt before its password is checked, so that parallel guesses count too."""
    SignInAttempt.objects.filter(at__lt=timezone.now() - ATTEMPT_WINDOW).delete()
    attempt = SignInAttempt.objects.create(username=username, address=address)
    of_user = SignInAttempt.objects.filter(username=username)
    of_address = SignInAttempt.objects.filter(address=address)
    if (of_user & of_address).count() > ATTEMPTS_PER_USER_AND_ADDRESS or (
        max(of_user.count(), of_address.count()) > ATTEMPTS_PER_USER_OR_ADDRESS
    ):
        attempt.delete()
        return False
    return True


def forget_attempts(username: str, address: str) -> None:
    SignInAttempt.objects.filter(username=username, address=address).delete()
