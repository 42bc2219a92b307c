from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.models import User
from django.utils.html import format_html

from tecweb.accounts.roles import GRANTABLE
from tecweb.accounts.services import user_named


class SignInForm(AuthenticationForm):
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "The username or the password is wrong.",
    }

    def clean_username(self) -> str:
        name = self.cleaned_data["username"]
        return user.get_username() if (user := user_named(name)) else name


class TokenForm(forms.Form):
    name = forms.CharField(
        max_length=100,
        label="What is the token for?",
        widget=forms.TextInput({"placeholder": "Nightly download"}),
    )


def _roles_field() -> forms.MultipleChoiceField:
    label = '<span>{} <span class="muted">· {}</span></span>'
    return forms.MultipleChoiceField(
        required=False,
        choices=[
            (role, format_html(label, role.title(), what)) for role, what in GRANTABLE.items()
        ],
        widget=forms.CheckboxSelectMultiple,
        help_text="Every user is a viewer, who also sees unpublished runs and raw files.",
    )


class NewUserForm(forms.Form):
    username = forms.CharField(max_length=150, validators=[User.username_validator])
    roles = _roles_field()

    def clean_username(self) -> Any:
        name = User.normalize_username(self.cleaned_data["username"])
        if user_named(name):
            raise forms.ValidationError("There is already a user of this name.")
        return name


class UserForm(forms.Form):
    roles = _roles_field()
    active = forms.BooleanField(
        required=False, help_text="An inactive user can neither sign in nor use their tokens."
    )
