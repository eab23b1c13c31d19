"""Where work runs: in this process, in several local ones, or on a Dask cluster. The numbers are the same on each."""

import signal
import tempfile
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from simopt.errors import InputError

CONNECT_SECONDS, WORKER_SECONDS = 5, 10
KEPT_BY_A_WORKER = 4

Task = Callable[[Any, Any], Any]
"""A function of something shared, such as a case, and of one item."""


class Pool:
    """Runs each task here and now."""

    size, is_remote = 1, False

    def share(self, value: object) -> Any:
        """A handle by which tasks get the value. It goes to each worker once, however many tasks use it."""
        return value

    def run(self, task: Task, jobs: Sequence[tuple[Any, Any]]) -> Iterator[tuple[int, Any]]:
        """The number and the result of each job, as they finish. A job is a handle and an item."""
        for number, (value, item) in enumerate(jobs):
            yield number, task(value, item)


@dataclass(frozen=True)
class _Handle:
    token: str
    parcel: Any  # a file of the pickled value, or Dask's future for it


_worker = threading.local()


def _perform(task: Task, token: str, parcel: Path | bytes, item: object) -> Any:
    kept: OrderedDict[str, Any] = vars(_worker).setdefault("kept", OrderedDict())
    if token not in kept:
        kept[token] = cloudpickle.loads(parcel.read_bytes() if isinstance(parcel, Path) else parcel)
        if len(kept) > KEPT_BY_A_WORKER:
            kept.popitem(last=False)
    kept.move_to_end(token)
    with threadpool_limits(1):
        return task(kept[token], item)


def _pickled(value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"Your code cannot be sent to a worker: {error}. Run without --jobs.") from None


class _Processes(Pool):
    is_remote = True

    def __init__(self, size: int, stack: ExitStack) -> None:
        # Unlike the standard executor, loky's can kill its workers, and needs no guard in the user's script.
        from loky import ProcessPoolExecutor

        self.size, self.folder = size, Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="simopt-")))
        self.executor = ProcessPoolExecutor(size, initializer=_ignore_ctrl_c)
        stack.callback(self.executor.shutdown, kill_workers=True)

    def share(self, value: object) -> _Handle:
        token = uuid.uuid4().hex
        (self.folder / token).write_bytes(_pickled(value))
        return _Handle(token, self.folder / token)

    def run(self, task: Task, jobs: Sequence[tuple[Any, Any]]) -> Iterator[tuple[int, Any]]:
        try:
            futures = [self.executor.submit(_perform, task, handle.token, handle.parcel, item) for handle, item in jobs]
            numbers = {future: number for number, future in enumerate(futures)}
            for future in as_completed(futures):
                yield numbers[future], future.result()
        except BrokenExecutor:
            raise InputError("A worker process died, perhaps for lack of memory. Try fewer --jobs.") from None


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Cluster(Pool):
    is_remote = True

    def __init__(self, address: str, stack: ExitStack) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install simopt with its extra: pip install '.[cluster]'."
            ) from None
        self.distributed, self.address = distributed, address
        try:
            self.client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one: dask scheduler.") from None
        self._await_a_worker()
        self.size = max(sum(self.client.nthreads().values()), 1)

    def _await_a_worker(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some: dask worker {self.address}.") from None

    def share(self, value: object) -> _Handle:
        # As a task and not as scattered data, so that the scheduler can make it again if its workers die.
        token = uuid.uuid4().hex
        return _Handle(token, self.client.submit(bytes, _pickled(value), key=f"shared-{token}"))

    def run(self, task: Task, jobs: Sequence[tuple[Any, Any]]) -> Iterator[tuple[int, Any]]:
        futures = [self.client.submit(_perform, task, each.token, each.parcel, item, pure=False) for each, item in jobs]
        waiting = {future: number for number, future in enumerate(futures)}
        try:
            while waiting:
                try:
                    done = self.distributed.wait(list(waiting), WORKER_SECONDS, return_when="FIRST_COMPLETED").done
                except TimeoutError:
                    self._await_a_worker()
                    continue
                for future in done:
                    yield waiting.pop(future), future.result()
        except (OSError, ModuleNotFoundError, self.distributed.KilledWorker, self.distributed.CancelledError) as error:
            raise InputError(f"The cluster at {self.address} failed: {error!r}. Each worker needs simopt.") from None


@contextmanager
def pool_for(jobs: int, scheduler: str | None) -> Iterator[Pool]:
    """Leaves no process behind, however it is left."""
    if scheduler is not None and jobs > 1:
        raise InputError("Give --jobs or --scheduler, not both.")
    # A sum that is split between threads can differ in its last digits, so every process keeps to one.
    with ExitStack() as stack, threadpool_limits(1):
        if scheduler is not None:
            yield _Cluster(scheduler, stack)
        else:
            yield _Processes(jobs, stack) if jobs > 1 else Pool()
