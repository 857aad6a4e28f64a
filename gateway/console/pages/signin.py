"""Signing in and out, pairing a phone, and a user's own account."""

from flask import Blueprint, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from dispatch.accounts import logins, users
from dispatch.unit_of_work import unit_of_work
from domain.access import Role, User
from domain.errors import GatewayError, InvalidArgument
from gateway.console.language import LANGUAGES
from gateway.console.screens import screens_of
from gateway.http import cookies, wsgi
from gateway.http.access import allow, caller, for_anyone
from gateway.http.context import gateway, visitor

routes = Blueprint("signin", __name__)


@routes.get("/")
@allow(*Role)
def home() -> ResponseReturnValue:
    if caller().role is Role.ADMIN and not gateway().directory.current().by_sender:
        return redirect(url_for("setup.page"), 303)
    return redirect(url_for(next(iter(screens_of(caller())))), 303)


@routes.route("/login", methods=["GET", "POST"])
@for_anyone
def form() -> ResponseReturnValue:
    if request.method != "POST":
        return _page("login.html")
    name, password = request.form.get("name", ""), request.form.get("password", "")
    try:
        cookies.replace(logins.sign_in(gateway().database, name, password, visitor()))
    except GatewayError as error:
        return _page("login.html", error)
    return redirect(url_for(".home"), 303)


@routes.route("/crew/pair", methods=["GET", "POST"])
@for_anyone
def pairing() -> ResponseReturnValue:
    if request.method != "POST":
        return _page("crew/pair.html")
    try:
        cookies.replace(logins.pair(gateway().database, request.form.get("code", ""), visitor()), outlives_browser=True)
    except GatewayError as error:
        return _page("crew/pair.html", error)
    return redirect(url_for("crew.page"), 303)


@routes.post("/logout")
@allow(*Role)
def logout() -> ResponseReturnValue:
    logins.sign_out(gateway().database, cookies.secret() or "", _user())
    cookies.replace()
    response = redirect(url_for(".pairing" if caller().role is Role.CREW else ".form"), 303)
    if caller().role is Role.CREW:
        response.headers["Clear-Site-Data"] = '"storage"'
    return response


@routes.get("/account")
@allow(*Role)
def account() -> ResponseReturnValue:
    return _page("account.html")


@routes.post("/account/language")
@allow(*Role)
def choose_language() -> ResponseReturnValue:
    chosen = request.form.get("language")
    with unit_of_work(gateway().database, caller().actor) as uow:
        users.set_language(uow, caller().name, chosen if chosen in LANGUAGES else None)
    return redirect(url_for(".account"), 303)


@routes.post("/account/password")
@allow(*(role for role in Role if role is not Role.CREW))
def change_password() -> ResponseReturnValue:
    old, new, again = (request.form.get(name, "") for name in ("old", "new", "again"))
    try:
        if new != again:
            raise InvalidArgument("The two new passwords differ.")
        cookies.replace(logins.change_password(gateway().database, _user(), old, new, visitor()))
    except GatewayError as error:
        return _page("account.html", error)
    return redirect(url_for(".account", changed=1), 303)


def _user() -> User:
    user: User = g.user
    return user


def _page(template: str, error: GatewayError | None = None) -> ResponseReturnValue:
    page = render_template(
        template, problem=error and str(error), languages=LANGUAGES, needs_https=cookies.must_be_secure()
    )
    return page, wsgi.status_of(error) if error else 200
