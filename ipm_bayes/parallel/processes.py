"""Tasks on local processes.

The standard library's pools either break or hang when one worker is killed, as happens when memory
runs out. Here that worker is replaced, and the others carry on.
"""

import multiprocessing
import signal
import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from ipm_bayes.parallel.tasks import Failure, Outcomes, attempt

_TRIES = 2
_DIED = Failure(
    "Its process stopped twice before it had finished. The usual causes are too little memory, "
    "and a script whose work is not under `if __name__ == '__main__':`. Use fewer cores."
)


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(
            target=_serve, args=(function, far_end, self.pipe), daemon=True
        )
        with far_end, warnings.catch_warnings():
            # NumPy's idle threads set this off at every fork, and the workers do not use them.
            warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
            self._process.start()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self.pipe.close()


def on_processes(function: Callable[[Any], Any], tasks: Sequence[Any], cores: int) -> Outcomes:
    waiting, tries = deque(range(len(tasks))), Counter[int]()
    idle: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < cores:
                worker = idle.pop() if idle else _Worker(function)
                number = busy[worker] = waiting.popleft()
                tries[number] += 1
                with suppress(OSError):  # a dead worker is noticed below
                    worker.pipe.send(tasks[number])
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    number = busy.pop(worker)
                    worker.stop()
                    if tries[number] < _TRIES:
                        waiting.append(number)  # last, when fewer others may be using memory
                    else:
                        yield number, _DIED
                else:
                    idle.append(worker)
                    yield busy.pop(worker), outcome
    finally:
        for worker in (*idle, *busy):
            worker.stop()


def _serve(function: Callable[[Any], Any], pipe: Any, parents_end: Any) -> None:
    parents_end.close()  # so that the pipe ends, and this process with it, if the parent is killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with threadpool_limits(1), suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(function, pipe.recv()))
