"""Logging in and out."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from nordb_web.security import body_of, client_key, form_fields
from nordb_web.site import TheSite

router = APIRouter()

_Form = Annotated[bytes, Depends(body_of(2**14))]


@router.get("/login")
def login_page(request: Request, site: TheSite) -> Response:
    return site.page(request, "login", has_form=True)


@router.post("/login")
def log_in(request: Request, site: TheSite, body: _Form) -> Response:
    fields = form_fields(body)
    site.require_own_form(request, fields.get("token", ""))
    name, address = fields.get("name", "").strip()[:100], client_key(request)
    keys = {"pair": f"{address} {name}", "address": address, "name": name}
    # Counted before the check, so that many attempts at once do not all pass.
    if not all(site.failed_logins[kind].take(key) for kind, key in keys.items()):
        return site.page(request, "login", 429, name_given=name, error="Too many attempts. Try again in 15 minutes.")
    with site.owner.catalog() as catalog:
        stamp = catalog.accounts.password_stamp(name, fields.get("password", ""))
    if stamp is None:
        return site.page(request, "login", 401, name_given=name, error="The name or the password is wrong.")
    for kind, key in keys.items():
        site.failed_logins[kind].give_back(key)
    site.sessions.start(request, response := RedirectResponse("/review", 303), name, stamp)
    return response


@router.post("/logout")
def log_out(request: Request, site: TheSite, body: _Form) -> Response:
    site.require_own_form(request, form_fields(body).get("token", ""))
    site.sessions.end(request)
    return RedirectResponse("/", 303)
