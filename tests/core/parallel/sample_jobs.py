"""Jobs that a worker can import. They meet through files, so that no test depends on timing."""

import os
import time


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def process_id(_):
    return os.getpid()


def fail(_):
    raise ValueError("no good")


def meet(folder, _):
    """Returns once two processes have run it."""
    (folder / str(os.getpid())).touch()
    wait_for(lambda: len(list(folder.iterdir())) >= 2)
    print("chatter")
    return os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")


def wait_for_lines(path, count, _):
    wait_for(lambda: path.exists() and len(path.read_text().split()) >= count)
    return "waited"


def die(path, times, _):
    """Ends its process, the first so many times that it is run."""
    with path.open("a") as log:
        log.write(f"{os.getpid()}\n")
    if len(path.read_text().split()) <= times:
        os._exit(1)
    return "survived"


def until_stopped(started, progress):
    started.touch()
    wait_for(lambda: progress(None))
    return "best so far"


def held(folder, number, _):
    """Says which process has it, and waits for the word to go on."""
    (folder / f"{os.getpid()}.pid").touch()
    wait_for((folder / "go").exists)
    return number * number
