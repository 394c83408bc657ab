"""Who may read, and who may act."""

import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request, status
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from standpipe.connect.secrets import reveal
from standpipe.model.problems import Problems
from standpipe.model.settings.service import HttpSettings, Role, is_loopback

MIN_TOKEN_LENGTH = 16
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


@dataclass(frozen=True)
class User:
    name: str
    role: Role


class Access:
    def __init__(self, settings: HttpSettings) -> None:
        self._reads_freely = settings.on_loopback
        self._users: dict[bytes, User] = {}
        problems = Problems()
        for name, user in settings.users.items():
            with problems.collect():
                token = (reveal(user.token, user.token_file) or "").encode()
                if len(token) < MIN_TOKEN_LENGTH or token in self._users:
                    what = f"needs a token of its own, of {MIN_TOKEN_LENGTH} characters or more"
                    problems.add(
                        f"http.users.{name}", what, 'Make one with "openssl rand -hex 24".'
                    )
                self._users[token] = User(name, user.role)
        problems.raise_any()

    def user_with(self, bearer: HTTPAuthorizationCredentials | None) -> User:
        offered = bearer.credentials.encode() if bearer else b""
        for token, user in self._users.items():
            if hmac.compare_digest(token, offered):
                return user
        detail = "This needs a valid token, as 'Authorization: Bearer ...'."
        raise HTTPException(status.HTTP_401_UNAUTHORIZED, detail, {"WWW-Authenticate": "Bearer"})

    def is_free_to_read(self, request: Request) -> bool:
        # A page from elsewhere can reach loopback under its own name, so check that too.
        return self._reads_freely and is_loopback(request.url.hostname or "")


async def reader(request: Request, bearer: Bearer) -> None:
    access: Access = request.app.state.access
    if bearer is not None or not access.is_free_to_read(request):
        access.user_with(bearer)


async def operator(request: Request, bearer: Bearer) -> str:
    """The operator's name."""
    access: Access = request.app.state.access
    user = access.user_with(bearer)
    if user.role != "operator":
        raise HTTPException(status.HTTP_403_FORBIDDEN, f"{user.name} may only read.")
    return user.name
