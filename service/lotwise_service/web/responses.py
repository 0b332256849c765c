"""The status lines and headers of responses."""

from __future__ import annotations

import re
import unicodedata
from urllib.parse import quote

import grpc
from google.rpc import error_details_pb2

from lotwise_service.errors import Refusal
from lotwise_service.web import json_messages
from lotwise_service.web.routes import Download

JSON = {"content-type": "application/json", "cache-control": "no-store"}
JSON_LINES = {**JSON, "content-type": "application/x-ndjson", "x-accel-buffering": "no"}
"""The last header keeps nginx from holding the lines back."""
SAFETY = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data: blob:; connect-src 'self'; font-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}
"""On every response."""

_BY_CODE = {
    grpc.StatusCode.INVALID_ARGUMENT: 400,
    grpc.StatusCode.FAILED_PRECONDITION: 400,
    grpc.StatusCode.UNAUTHENTICATED: 401,
    grpc.StatusCode.PERMISSION_DENIED: 403,
    grpc.StatusCode.NOT_FOUND: 404,
    grpc.StatusCode.ALREADY_EXISTS: 409,
    grpc.StatusCode.ABORTED: 409,
    grpc.StatusCode.RESOURCE_EXHAUSTED: 429,
    grpc.StatusCode.UNAVAILABLE: 503,
}
_BY_REASON = {"METHOD_NOT_ALLOWED": 405, "REQUEST_TOO_LARGE": 413}
_NOT_IN_FILE_NAMES = re.compile(r'[\\/:*?"<>|%;\s]+')


def of_refusal(refusal: Refusal) -> tuple[int, dict[str, str], bytes]:
    """The status, the headers, and a `google.rpc.Status` as JSON."""
    status, headers = _BY_REASON.get(refusal.reason) or _BY_CODE.get(refusal.code, 500), dict(JSON)
    retry = error_details_pb2.RetryInfo()
    if any(detail.Unpack(retry) for detail in refusal.status.details):
        headers["retry-after"] = str(retry.retry_delay.seconds)
    if status == 401:
        headers["www-authenticate"] = "Bearer"
    return status, headers, json_messages.write(refusal.long_status())


def headers_of(download: Download) -> dict[str, str]:
    """A browser saves it, and does not show it as a page of this site."""
    name = "".join(c if c.isprintable() else " " for c in download.name)
    name = _NOT_IN_FILE_NAMES.sub(" ", name)[-150:].strip(" .")
    in_ascii = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    # Decomposing can bring back a quote or a slash.
    in_ascii = _NOT_IN_FILE_NAMES.sub(" ", in_ascii).strip(" .")
    encoded = quote(name, safe="")
    return {
        "content-type": download.media_type,
        "content-disposition": f"attachment; filename=\"{in_ascii}\"; filename*=UTF-8''{encoded}",
        "cache-control": "no-store",
    }
