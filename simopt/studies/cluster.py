"""A pool on a Dask cluster, whose workers must run this very code."""

import logging
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import cloudpickle

from simopt.errors import ClusterWarning, InputError
from simopt.studies import fingerprint
from simopt.studies.workers import Handle, Pool, Task, perform, pickled

CONNECT_SECONDS, WORKER_SECONDS = 5, 10
INSTALL = "Install the same simopt there as here, and start it again."
# A worker that cannot unpickle a task's function shuts down. As text, a missing module only fails the task.
TASK = "__import__('importlib').import_module('simopt.studies.cluster').perform_if_same(code, token, parcel, job)"
CODE = "__import__('importlib').import_module('simopt.studies.fingerprint').CODE"


class Cluster(Pool):
    is_remote = True

    def __init__(self, address: str, stack: ExitStack) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install simopt with its extra: pip install '.[cluster]'."
            ) from None
        self.distributed, self.address = distributed, address
        self.warned_of: set[str] = set()
        # Dask would log a traceback for each fault that is explained here.
        log = logging.getLogger("distributed.client")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        try:
            self.client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one: dask scheduler.") from None
        with self._explained():
            self._check_scheduler()
            self._await_a_worker()
            self._check_workers()
            self.size = max(sum(self.client.nthreads().values()), 1)

    def share(self, value: object) -> Handle:
        # As a task and not as scattered data, so that the scheduler can make it again if its workers die.
        token, data = uuid.uuid4().hex, pickled(value)
        with self._explained():
            return Handle(token, self.client.submit(bytes, data, key=f"shared-{token}"))

    def run(self, task: Task, jobs: Sequence[tuple[Any, Any]]) -> Iterator[tuple[int, Any]]:
        with self._explained():
            waiting = {}
            for number, (each, item) in enumerate(jobs):
                # As bytes, which neither the scheduler nor a worker with other code has to understand.
                names = {"code": fingerprint.CODE, "token": each.token, "parcel": each.parcel}
                names["job"] = pickled((task, item))
                waiting[self.client.submit(eval, TASK, {}, names, pure=False)] = number
            while waiting:
                try:
                    done = self.distributed.wait(list(waiting), WORKER_SECONDS, return_when="FIRST_COMPLETED").done
                except TimeoutError:
                    self._await_a_worker()
                    continue
                for future in done:
                    libraries, result = future.result()
                    self._compare(libraries)
                    yield waiting.pop(future), result

    def _await_a_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some: dask worker {self.address}.") from None

    def _check_scheduler(self) -> None:
        """It runs no task, so any version will do. But Dask may unpickle there whatever passes through."""
        try:
            self.client.run_on_scheduler(eval, "__import__('simopt').__name__", {})
        except ImportError as error:
            raise InputError(f"The Dask scheduler at {self.address} {_lack(error)}.", advice=INSTALL) from None

    def _check_workers(self) -> None:
        for worker, code in sorted(self.client.run(eval, CODE, {}, on_error="return").items()):
            if isinstance(code, ImportError):
                raise InputError(f"The Dask worker at {worker} {_lack(code)}.", advice=INSTALL) from None
            # Any other exception is that of a worker which has just died.
            if isinstance(code, str) and code != fingerprint.CODE:
                raise _other_code(worker, code, fingerprint.CODE) from None

    def _compare(self, theirs: Mapping[str, str]) -> None:
        ours = fingerprint.libraries()
        differences = [f"{name} {theirs[name]} (here {ours[name]})" for name in ours if theirs[name] != ours[name]]
        if (listed := ", ".join(differences)) and listed not in self.warned_of:
            self.warned_of.add(listed)
            warnings.warn(
                f"A Dask worker has {listed}. Its random draws, and its choice among equally good plans, may differ, "
                "so the same seed may not give these figures again.",
                ClusterWarning,
                stacklevel=1,
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Dask raises many kinds of exception for a lost scheduler, so ask the cluster what is wrong."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            try:
                self._check_workers()
            except InputError:
                raise
            except Exception:
                raise InputError(
                    f"The Dask scheduler at {self.address} stopped answering.",
                    advice="Start it again, and repeat the command.",
                ) from None
            if isinstance(error, OSError | ImportError | CancelledError | self.distributed.KilledWorker):
                raise InputError(
                    f"The cluster at {self.address} failed: {error!r}.",
                    advice="Each worker needs this simopt, and enough memory.",
                ) from None
            raise


def perform_if_same(code: str, token: str, parcel: bytes, job: bytes) -> tuple[dict[str, str], Any]:
    """Each task checks, since a worker may join at any time. Other versions call this, so its signature must stay."""
    if code != fingerprint.CODE:
        from distributed import get_worker

        raise _other_code(get_worker().address, fingerprint.CODE, code)
    task, item = cloudpickle.loads(job)
    return fingerprint.libraries(), perform(task, token, parcel, item)


def _other_code(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"The Dask worker at {worker} has simopt {theirs}, and this is {ours}, so its figures could differ.",
        advice=INSTALL,
    )


def _lack(error: ImportError) -> str:
    if str(error).startswith("No module named 'simopt.") and "not a package" not in str(error):
        return f"has an older simopt than this one, {fingerprint.CODE}"
    return f"cannot import simopt ({error})"
