from django.urls import path

from tecweb.accounts import views

app_name = "accounts"
urlpatterns = [
    path("accounts/", views.account, name="account"),
    path("accounts/sign-in/", views.sign_in, name="sign_in"),
    path("accounts/sign-out/", views.sign_out, name="sign_out"),
    path("accounts/link/<str:secret>/", views.link, name="link"),
    path(
        "accounts/link/<str:secret>/password/",
        views.link,
        {"leads_to": "accounts:password"},
        name="password_link",
    ),
    path("accounts/password/", views.password, name="password"),
    path("accounts/tokens/<int:pk>/revoke/", views.revoke_token, name="revoke_token"),
    path("users/", views.users, name="users"),
    path("users/<int:pk>/", views.user, name="user"),
    path("users/<int:pk>/link/", views.new_link, name="new_link"),
]
