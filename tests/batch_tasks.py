"""Tasks for the tests of workers, in a module that a worker can import."""

import os
import signal
import time
from pathlib import Path

# For other processes, which must find this module and the same copy of the package
IMPORT_PATH = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))


def perform(task):
    """Fail or die as the task says, or else square it."""
    if task == "raise":
        raise ZeroDivisionError("planted")
    if task == "sleep":
        time.sleep(600)
    if task == "die" or (isinstance(task, Path) and not task.exists()):  # a path dies only once
        if isinstance(task, Path):
            task.touch()
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return "survived" if isinstance(task, Path) else task**2
