from typing import Any

from django.contrib import messages
from django.contrib.auth import login, logout, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_POST

from processing.errors import InputError
from tecweb.accounts import services
from tecweb.accounts.access import Role, requires
from tecweb.accounts.forms import NewUserForm, SignInForm, TokenForm, UserForm
from tecweb.accounts.models import ApiToken
from tecweb.accounts.roles import GRANTABLE, granted_roles
from tecweb.web.downloads import client_address
from tecweb.web.forms import posted
from tecweb.web.lists import ROWS_PER_PAGE
from tecweb.web.writing import slow

CAME_BY_LINK = "came_by_link"


class SignIn(LoginView):
    form_class = SignInForm
    template_name = "accounts/sign_in.html"

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        name = User.normalize_username(request.POST.get("username", "")).strip().casefold()
        attempt = (name.replace("\0", "")[:150], client_address(request))
        if not services.admit_attempt(*attempt):
            wait_s = int(services.ATTEMPT_WINDOW.total_seconds())
            context = self.get_context_data(form=SignInForm(), wait_minutes=wait_s // 60)
            return self.render_to_response(context, status=429, headers={"Retry-After": wait_s})
        response = super().post(request, *args, **kwargs)
        if response.status_code == 302:
            services.forget_attempts(*attempt)
        return response


sign_in = requires(Role.ANYONE, change=Role.ANYONE)(SignIn.as_view())


@requires(Role.ANYONE, change=Role.ANYONE)
@require_POST
def sign_out(request: HttpRequest) -> HttpResponse:
    logout(request)
    return redirect("home")


@requires(Role.ANYONE)
@require_GET
@never_cache
def link(request: HttpRequest, secret: str, leads_to: str = "home") -> HttpResponse:
    user = services.redeem_link(secret)
    if user is None:
        if not request.user.is_authenticated:
            messages.warning(request, "This link has been used or has expired. Ask for a new one.")
        return redirect("home" if request.user.is_authenticated else "accounts:sign_in")
    login(request, user)
    request.session[CAME_BY_LINK] = True
    return redirect(leads_to)


@requires(Role.VIEWER, change=Role.VIEWER)
@never_cache
def account(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    form, secret = TokenForm(posted(request)), ""
    if form.is_valid():
        _, secret = services.create_token(user, form.cleaned_data["name"])
        form = TokenForm()
    context = {
        "form": form,
        "secret": secret,
        "tokens": user.api_tokens.all(),
        "roles": {role: GRANTABLE[role] for role in granted_roles(user)},
    }
    return render(request, "accounts/account.html", context)


@requires(Role.VIEWER, change=Role.VIEWER)
@slow
def password(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    # A link is also the way back in for someone who has forgotten their password.
    knows_none = request.session.get(CAME_BY_LINK) or not user.has_usable_password()
    form = (SetPasswordForm if knows_none else PasswordChangeForm)(user, posted(request))
    form.fields["new_password1"].help_text = "At least ten characters, and not a common one."
    form.fields["new_password2"].help_text = ""
    if form.is_valid():
        form.save(commit=False).save(update_fields=["password"])
        update_session_auth_hash(request, user)
        request.session.pop(CAME_BY_LINK, None)
        messages.success(request, "Your password is set.")
        return redirect("accounts:account")
    return render(request, "accounts/password.html", {"form": form})


@requires(Role.VIEWER, change=Role.VIEWER)
@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(services.revocable_tokens(request.user), pk=pk)
    services.revoke_token(token)
    messages.success(request, f"The token “{token}” no longer works.")
    if token.user == request.user:
        return redirect("accounts:account")
    return redirect("accounts:user", token.user.pk)


@requires(Role.ADMINISTRATOR)
def users(request: HttpRequest) -> HttpResponse:
    form = NewUserForm(posted(request))
    if form.is_valid():
        return _show_link(request, services.create_user(**form.cleaned_data))
    everyone = User.objects.order_by("username").prefetch_related("groups")
    page = Paginator(everyone, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    rows = [(member, granted_roles(member)) for member in page]
    return render(request, "accounts/users.html", {"form": form, "page": page, "rows": rows})


@requires(Role.ADMINISTRATOR)
def user(request: HttpRequest, pk: int) -> HttpResponse:
    member = get_object_or_404(User, pk=pk)
    initial = {"roles": granted_roles(member), "active": member.is_active}
    form = UserForm(posted(request), initial=initial)
    if form.is_valid():
        try:
            services.update_user(member, **form.cleaned_data)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"Saved {member}.")
            return redirect("accounts:account" if member == request.user else "accounts:users")
    context = {"form": form, "member": member, "tokens": ApiToken.objects.filter(user=member)}
    return render(request, "accounts/user.html", context)


@requires(Role.ADMINISTRATOR)
@require_POST
def new_link(request: HttpRequest, pk: int) -> HttpResponse:
    return _show_link(request, get_object_or_404(User, pk=pk))


def _show_link(request: HttpRequest, member: User) -> HttpResponse:
    address = request.build_absolute_uri(services.one_time_sign_in_path(member))
    response = render(request, "accounts/link.html", {"member": member, "address": address})
    response["Cache-Control"] = "no-store"
    return response
