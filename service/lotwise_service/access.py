"""Who is calling: bearer tokens and client certificates."""

from __future__ import annotations

import hashlib
import re
import ssl
from collections.abc import Iterable
from pathlib import Path

import grpc

from lotwise_service import logs
from lotwise_service.errors import Refusal
from lotwise_service.settings import Settings, SettingsError, read_setting_file

ANONYMOUS = ""
"""The one caller of a server that asks for no credentials."""

_TOKEN_LINE = re.compile(r"(?P<caller>[\w.@-]+)\s*:\s*(?P<token>[!-~]{16,})")


class Access:
    def __init__(self, settings: Settings) -> None:
        self._callers = _read_tokens(settings.tokens_file) if settings.tokens_file else None
        self._by_certificate = settings.tls_client_ca is not None
        self.credentials = _server_credentials(settings)
        self.several_callers = (
            self._by_certificate if self._callers is None else len(set(self._callers.values())) > 1
        )

    def caller(self, authorization: str, certificate_names: Iterable[bytes]) -> str:
        """From the header, and the names in the client's certificate with its common name first.

        Where both are asked for, the certificate admits the connection and the token names the caller.
        """
        if self._callers is not None:
            scheme, _, token = authorization.partition(" ")
            caller = self._callers.get(_digest(token.strip())) if scheme.lower() == "bearer" else None
            if caller is None:
                unknown, missing = "the bearer token is not known", "this server needs a bearer token"
                raise _refused(unknown if authorization else missing)
            return caller
        if self._by_certificate:
            name = next(filter(None, certificate_names), None)
            if name is None:
                raise _refused("the certificate names no one")
            return name.decode(errors="backslashreplace")
        return ANONYMOUS


def _refused(message: str) -> Refusal:
    return Refusal(grpc.StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED", message)


def _digest(token: str) -> bytes:
    # Looking up a digest takes a time that says nothing about the token.
    return hashlib.sha256(token.encode()).digest()


def _read_tokens(path: Path) -> dict[bytes, str]:
    callers: dict[bytes, str] = {}
    text = read_setting_file(path, "--tokens-file").decode("utf-8-sig", errors="replace")
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        match = _TOKEN_LINE.fullmatch(line)
        if match is None:
            raise SettingsError(
                f"{path}, line {number}: expected CALLER:TOKEN, with 16 or more characters of token"
            )
        logs.hide(match["token"])
        if callers.setdefault(_digest(match["token"]), match["caller"]) != match["caller"]:
            raise SettingsError(f"{path}, line {number}: another caller has the same token")
    if not callers:
        raise SettingsError(f"{path} holds no token")
    return callers


def _server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if settings.tls_cert is None or settings.tls_key is None:
        return None
    pair = (
        read_setting_file(settings.tls_key, "--tls-key"),
        read_setting_file(settings.tls_cert, "--tls-cert"),
    )
    authority = (
        read_setting_file(settings.tls_client_ca, "--tls-client-ca") if settings.tls_client_ca else None
    )
    # gRPC would only say that it cannot bind the port.
    trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        trial.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except ssl.SSLError:
        raise SettingsError(
            "--tls-cert and --tls-key must be a PEM certificate and its unencrypted key"
        ) from None
    if settings.tls_client_ca:
        try:
            trial.load_verify_locations(settings.tls_client_ca)
        except ssl.SSLError:
            raise SettingsError("--tls-client-ca must hold PEM certificates") from None
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)
