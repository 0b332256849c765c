"""A caller's jobs in pages, and the tokens that lead from one page to the next."""

from __future__ import annotations

import base64
import hashlib
import hmac
import json
import re
import struct
from typing import NamedTuple

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.call import Call
from lotwise_service.job import Job
from lotwise_service.requests import require_request_id
from lotwise_service.store import JobStore

_PAGE_SIZE = 50
_MAX_PAGE_SIZE = 500
_PLACE = struct.Struct("!d16s")
_SEAL_BYTES = 18
_TERM = re.compile(
    r'(?:done\s*=\s*(?P<done>true|false)|request_id\s*=\s*(?P<request_id>"(?:[^"\\]|\\.)+"))(?:\s+AND\s+(?=.)|$)'
)


class Selection(NamedTuple):
    """Which jobs to list. None: any."""

    done: bool | None = None
    request_id: str | None = None


def read_filter(text: str) -> Selection:
    """The `filter` of ListOperations."""
    terms, rest = {}, text.strip()
    try:
        while (term := _TERM.match(rest)) and (name := str(term.lastgroup)) not in terms:
            terms[name], rest = json.loads(term[name]), rest[term.end() :]
    except ValueError:
        pass
    if rest:
        forms = 'done = true, done = false, request_id = "ID", or one of each joined by AND'
        raise errors.invalid([Fault("filter", f"must be empty, {forms}")])
    require_request_id(terms.get("request_id", ""), "filter")
    return Selection(**terms)


class Listing:
    """A token names a place and not an offset, so new and deleted jobs make no page skip or repeat one.

    It is sealed and masked with the database's key: a client can neither read nor make one (AIP-158), and
    it holds only for the caller and the selection that it was made for, on any server of that database.
    """

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._key = store.database.page_key()

    def page(self, call: Call, selection: Selection, size: int, token: str) -> tuple[list[Job], bool]:
        """The jobs, newest first, and whether more follow."""
        if size < 0:
            raise errors.invalid([Fault("page_size", "must not be negative")])
        size = min(size or _PAGE_SIZE, _MAX_PAGE_SIZE)
        after = self._place(call, selection, token) if token else None
        jobs = self._store.page(call.caller, selection.done, after, size + 1, selection.request_id)
        return jobs[:size], len(jobs) > size

    def token(self, call: Call, selection: Selection, last: Job) -> str:
        """For the page that follows `last`."""
        place = _PLACE.pack(last.created, bytes.fromhex(last.id))
        seal = self._seal(call, selection, place)
        return base64.urlsafe_b64encode(seal + self._masked(seal, place)).decode()

    def _place(self, call: Call, selection: Selection, token: str) -> tuple[float, str]:
        try:
            data = base64.urlsafe_b64decode(token)
            seal = data[:_SEAL_BYTES]
            place = self._masked(seal, data[_SEAL_BYTES:])
            if hmac.compare_digest(seal, self._seal(call, selection, place)):
                created, job_id = _PLACE.unpack(place)
                return created, job_id.hex()
        except ValueError:
            pass
        raise errors.invalid([Fault("page_token", "is not from a list with this filter")])

    def _seal(self, call: Call, selection: Selection, place: bytes) -> bytes:
        context = json.dumps([call.caller, *selection]).encode()
        return hmac.digest(self._key, context + place, "sha256")[:_SEAL_BYTES]

    def _masked(self, seal: bytes, data: bytes) -> bytes:
        mask = hashlib.shake_256(self._key + seal).digest(_PLACE.size)
        return bytes(a ^ b for a, b in zip(data, mask, strict=True))
