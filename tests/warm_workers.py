"""Workers that start in milliseconds, for the many tests that are not about how a worker starts.

A server imports the libraries once, and forks for each worker. It has never seen a test's code, so
a worker must still be sent all of that, as a fresh interpreter must.
"""

import functools
import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np

from warpframe.experiment.execution import worker

PRELOADED = (
    "dask.array",
    "scipy.interpolate",
    "scipy.stats",
    "warpframe.climate.shift.study",
    "warpframe.studies.estimator.study",
    "warpframe.studies.registration.study",
    "warpframe.studies.simulation.study",
    "warpframe.studies.trial.study",
)


@contextmanager
def running_server(address):
    """Start the server, which ends when its standard input is closed."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        command = [sys.executable, "-P", __file__, str(listener.fileno())]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]
        ) as server:
            yield
            server.kill()


def use_server(address):
    """Make this process take its workers from the server."""
    worker._spawn = functools.partial(WarmProcess, address)


class WarmProcess:
    """What `worker._spawn` gives, with the two methods of a process that a worker uses."""

    def __init__(self, address, handle):
        self.connection, self.status = socket.socket(socket.AF_UNIX), None
        self.connection.connect(address)
        socket.send_fds(self.connection, [b"."], [handle, 1, 2])
        setup = [list(map(str, sys.path)), sys.argv, os.path.realpath("."), dict(os.environ)]
        self.connection.sendall(json.dumps(setup).encode() + b"\n")
        self.pid = int(self.connection.recv(10))

    def terminate(self):
        if self.status is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGTERM)

    def wait(self, timeout=None):
        if self.status is None:
            if not select.select([self.connection], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired("worker", timeout)
            with self.connection:
                self.status = int(self.connection.recv(10))
        return self.status


def serve(listener):
    for name in PRELOADED:
        importlib.import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if not os.fork():
                try:
                    start_worker(connection)
                finally:
                    os._exit(0)


def start_worker(connection):
    """Run the workers' own program in a child, and report its process number and its status."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    handle, out, err = socket.recv_fds(connection, 1, 3)[1]
    path, arguments, folder, environment = json.loads(connection.makefile().readline())
    if pid := os.fork():
        os.close(handle)
        connection.sendall(b"%10d" % pid)
        connection.sendall(b"%10d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        return
    os.dup2(out, 1)
    os.dup2(err, 2)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    np.random.seed()  # noqa: NPY002
    sys.argv = ["-c", json.dumps([path, handle, os.getppid(), arguments])]
    exec(worker._PROGRAM, {})


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
