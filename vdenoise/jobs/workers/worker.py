"""A worker process: work items come on standard input, and results go to standard output."""

import os
import pickle
import signal
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any, NoReturn

from vdenoise.compute.heap import keep_freed_memory
from vdenoise.errors import VdenoiseError


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    keep_freed_memory()  # each segment frees what the next needs
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that no library prints into an answer
    work_items: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[work_items], daemon=True).start()
    while True:
        work, concurrency = work_items.get()
        try:
            answer = work.run(concurrency)
        except (VdenoiseError, OSError, MemoryError) as error:
            answer = error
        except Exception:
            answer = RuntimeError(f"a worker failed:\n{traceback.format_exc()}")
        pickle.dump(answer, answers)
        answers.flush()


def _listen(work_items: SimpleQueue[Any]) -> NoReturn:
    """The pipe closes however the parent ends, and the worker goes with it."""
    try:
        while True:
            work_items.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
