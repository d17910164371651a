"""A Dask cluster as an executor that fails with a reason, where Dask's own would wait for ever."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from exactpriv.cli.output import note
from exactpriv.core.errors import InputError, quoted
from exactpriv.core.sweep import fingerprint

_CONNECT_SECONDS = 10.0
#: How long a cluster may be without workers, and how often that is looked at.
_PATIENCE_SECONDS, _WATCH_SECONDS = 60.0, 1.0


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """An executor on the cluster that has this scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install exactpriv\'s "dask" extra') from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    with _without_logs():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {quoted(address)}: {_reason(error)}"
            ) from None
        try:
            with _Cluster(client) as executor:
                yield executor
        finally:
            with suppress(Exception):  # a lost scheduler must not hide the result, or the reason
                client.close()


class _Cluster(Executor):
    def __init__(self, client: Any) -> None:
        self._client, self._run = client, _runner()
        #: Dask forgets a task once nothing refers to its future.
        self._pending: dict[Future[Any], Any] = {}
        self._failure: InputError | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = pickle.dumps(partial(fn, *args, **kwargs))
        try:
            remote = self._client.submit(self._run, fingerprint(), task, pure=False)
        except Exception as error:
            raise self._failure or _failed(_reason(error)) from None
        local: Future[Any] = Future()
        self._pending[local] = remote
        local.add_done_callback(self._forget)
        remote.add_done_callback(partial(self._settle, local))
        if self._failure:
            self._fail(self._failure)
        return local

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()

    def _forget(self, local: Future[Any]) -> None:
        with suppress(Exception):
            self._pending.pop(local).release()

    def _settle(self, local: Future[Any], remote: Any) -> None:
        if local.done():
            return
        try:
            outcome, error = pickle.loads(remote.result())
        except BaseException as lost:
            outcome, error = None, _failed(_reason(lost))
        with suppress(InvalidStateError):
            local.set_exception(error) if error else local.set_result(outcome)

    def _fail(self, failure: InputError) -> None:
        self._failure = failure
        for local in list(self._pending):
            with suppress(InvalidStateError):
                local.set_exception(failure)

    def _watch(self) -> None:
        empty_since = None
        while not self._closed.wait(_WATCH_SECONDS):
            try:
                workers = self._client.nthreads(callback_timeout=_PATIENCE_SECONDS)
            except Exception as error:
                return self._fail(_failed(f"its scheduler does not answer ({_reason(error)})"))
            if workers:
                empty_since = None
            elif empty_since is None:
                empty_since = time.monotonic()
                note(f"The Dask cluster has no workers; waiting {_PATIENCE_SECONDS:g} s for one.")
            elif time.monotonic() - empty_since > _PATIENCE_SECONDS:
                return self._fail(_failed(f"it had no workers for {_PATIENCE_SECONDS:g} s"))
        return None


def _runner() -> Callable[[str, bytes], bytes]:
    """What a worker runs. A nested function is sent whole, so it loads without exactpriv."""

    def run(expected: str, task: bytes) -> bytes:
        import pickle

        try:
            from exactpriv.core.sweep import fingerprint
        except ImportError as error:
            raise ImportError(f"a worker lacks this version of exactpriv ({error})") from None
        if fingerprint() != expected:
            raise ImportError("a worker has another version of exactpriv; install this one on each")
        try:
            return pickle.dumps((pickle.loads(task)(), None))
        except Exception as error:  # the task's own, as opposed to the cluster's
            return pickle.dumps((None, error))

    return run


def _failed(reason: str) -> InputError:
    return InputError(f"the Dask cluster failed: {reason}")


def _reason(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in a line."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
