"""Sessions, form tokens, rate limits, body limits and the headers of every answer."""

import hashlib
import hmac
import ipaddress
import secrets
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple
from urllib.parse import parse_qsl

from fastapi import HTTPException, Request, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

COOKIE = "nordb"
MAX_QUERY_BYTES = 8192
_MOST_KEYS = 100_000


class RateLimit:
    """At most ``count`` in any ``period_s``, for each key."""

    def __init__(self, count: int, period_s: float) -> None:
        self._count, self._period_s = count, period_s
        self._times: OrderedDict[str, deque[float]] = OrderedDict()
        self._lock = threading.Lock()

    def take(self, key: str) -> bool:
        now = time.monotonic()
        with self._lock:
            times = self._times.setdefault(key, deque())
            self._times.move_to_end(key)
            while times and times[0] < now - self._period_s:
                times.popleft()
            if len(self._times) > _MOST_KEYS:
                self._times.popitem(last=False)
            if len(times) >= self._count:
                return False
            times.append(now)
            return True

    def give_back(self, key: str) -> None:
        with self._lock:
            if times := self._times.get(key):
                times.pop()


def client_key(request: Request) -> str:
    """One IPv6 subscriber has a whole /64."""
    host = request.client.host if request.client else ""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host
    return host if address.version == 4 or address.ipv4_mapped else str(ipaddress.ip_network((host, 64), strict=False))


class Login(NamedTuple):
    name: str
    password_stamp: str
    expires_s: float


class Sessions:
    """In memory: a restart logs everyone out. A cookie without a login serves only to tie forms to their browser."""

    def __init__(self, lifetime_s: float) -> None:
        self._lifetime_s, self._secret = lifetime_s, secrets.token_bytes(32)
        self._logins: dict[str, Login] = {}

    def login_of(self, request: Request) -> Login | None:
        login = self._logins.get(request.cookies.get(COOKIE, ""))
        return login if login and login.expires_s > time.time() else None

    def start(self, request: Request, response: Response, name: str, password_stamp: str) -> None:
        self.end(request)
        for old in [key for key, login in list(self._logins.items()) if login.expires_s < time.time()]:
            self._logins.pop(old, None)
        key = secrets.token_urlsafe(32)
        self._logins[key] = Login(name, password_stamp, time.time() + self._lifetime_s)
        set_cookie(request, response, key)

    def end(self, request: Request) -> None:
        self._logins.pop(request.cookies.get(COOKIE, ""), None)

    def form_token(self, cookie: str) -> str:
        return hmac.new(self._secret, cookie.encode(errors="replace"), hashlib.sha256).hexdigest()

    def is_own_form(self, request: Request, token: str) -> bool:
        cookie = request.cookies.get(COOKIE)
        from_here = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
        return bool(
            cookie
            and from_here
            and hmac.compare_digest(token.encode(errors="replace"), self.form_token(cookie).encode())
        )


def set_cookie(request: Request, response: Response, value: str) -> None:
    response.set_cookie(COOKIE, value, httponly=True, samesite="lax", secure=request.url.scheme == "https")


def body_of(max_bytes: int) -> Callable[[Request], Awaitable[bytes]]:
    """A dependency that gives a request's body, and stops reading at the limit."""

    async def read(request: Request) -> bytes:
        too_large = HTTPException(413, f"The request is larger than {max_bytes // 1024:,} kB.")
        stated = request.headers.get("content-length", "")
        if stated.isdecimal() and int(stated[:20]) > max_bytes:
            raise too_large
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > max_bytes:
                raise too_large
        return bytes(body)

    return read


def form_fields(body: bytes) -> dict[str, str]:
    return {name: value.replace("\0", "") for name, value in parse_qsl(body.decode(errors="replace"))}


class Guard:
    """Adds the security headers, and refuses an overlong address."""

    def __init__(self, app: ASGIApp, tile_origin: str) -> None:
        self._app = app
        policy = (
            f"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: {tile_origin}; "
            "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
        )
        self._headers = {
            b"content-security-policy": policy.encode(),
            b"x-content-type-options": b"nosniff",
            b"referrer-policy": b"strict-origin-when-cross-origin",
            # What a login sees must not reach a shared cache.
            b"cache-control": b"no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                given = {name for name, _ in message["headers"]}
                message["headers"] = [
                    *message["headers"],
                    *(each for each in self._headers.items() if each[0] not in given),
                ]
            await send(message)

        app = self._app
        if len(scope.get("query_string", b"")) > MAX_QUERY_BYTES:
            app = Response(
                f"Error 414: the query is longer than {MAX_QUERY_BYTES} bytes\n", 414, media_type="text/plain"
            )
        await app(scope, receive, guarded)
