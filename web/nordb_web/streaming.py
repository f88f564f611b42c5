"""Sends what a writer makes while it is still writing. A file lies between, so a slow client holds no connection."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import IO, cast

from fastapi import HTTPException, Response
from fastapi.responses import StreamingResponse

_CHUNK_BYTES = 2**18
# Fewer than the pool has connections, so that pages are served meanwhile.
_WRITERS = threading.BoundedSemaphore(4)
_WAIT_S = 60


class _Relay:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - chunks() closes it
        self._changed = threading.Condition()
        self.size, self.done, self._abandoned = 0, False, False
        self.error: Exception | None = None

    def write(self, data: bytes) -> int:
        with self._changed:
            if self._abandoned:
                raise ConnectionAbortedError
            self.size += self._file.write(data)
            self._changed.notify_all()
        return len(data)

    def produce(self, write: Callable[[IO[bytes]], object]) -> None:
        try:
            write(cast(IO[bytes], self))
        except Exception as error:
            self.error = error
        finally:
            _WRITERS.release()
            with self._changed:
                self.done = True
                self._changed.notify_all()

    def wait_for(self, size: int) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.done or self.size >= size)

    def chunks(self) -> Iterator[bytes]:
        sent = 0
        try:
            while not (self.done and sent == self.size):
                self.wait_for(sent + _CHUNK_BYTES)
                data = os.pread(self._file.fileno(), _CHUNK_BYTES, sent)
                sent += len(data)
                yield data
            if self.error:
                raise self.error  # which breaks the connection, so that the client cannot take a part for the whole
        finally:
            with self._changed:
                self._abandoned = True
                self._file.close()


def streamed(write: Callable[[IO[bytes]], object], media_type: str, headers: dict[str, str] | None = None) -> Response:
    """An error within the first chunk still gets its own status."""
    if not _WRITERS.acquire(timeout=_WAIT_S):
        raise HTTPException(503, "The server is busy. Try again in a moment.")
    relay = _Relay()
    threading.Thread(target=relay.produce, args=[write], daemon=True).start()
    relay.wait_for(_CHUNK_BYTES)
    if relay.done and (relay.error or relay.size <= _CHUNK_BYTES):
        return Response(b"".join(relay.chunks()), media_type=media_type, headers=headers)
    return StreamingResponse(relay.chunks(), media_type=media_type, headers=headers)
