import contextlib
import socket
import struct
import subprocess
import time
from pathlib import Path

import windrow

ROOT = Path(__file__).parents[2]
BUILD = Path(windrow._core.__file__).parents[2]
COMMAND = BUILD / "windrow"
MPIRUN = [
    "env",
    "OMPI_ALLOW_RUN_AS_ROOT=1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
    "OMPI_MCA_oob_tcp_if_include=lo",
    "OMPI_MCA_pml=ob1",
    "OMPI_MCA_btl=self,vader",
    "mpirun",
    "--oversubscribe",
    "--bind-to",
    "none",
]


def frame_header(kind, service=0, number=0, size=0):
    return struct.pack("<HBBII", 0x5257, kind, service, number, size)


def words_of(line):
    return [COMMAND, *line.split()] if isinstance(line, str) else line


def attempt(line, cwd):
    return subprocess.run(words_of(line), cwd=cwd, capture_output=True, text=True, timeout=120)


def run(line, cwd):
    done = attempt(line, cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def free_peers(count):
    with contextlib.ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return ",".join(f"127.0.0.1:{each.getsockname()[1]}" for each in sockets)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def outcome(process):
    _, errors = process.communicate(timeout=60)
    return process.returncode, errors


class Processes(contextlib.ExitStack):
    """Starts commands in a folder, and kills those that are left at the end."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, line, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(words_of(line), cwd=self.folder, **pipes, **options)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def serve(self, line):
        """Returns the server and its address."""
        server = self.start(f"serve {line}")
        greeting = server.stdout.readline()
        assert greeting.startswith("listening on "), server.stderr.read()
        return server, greeting.split()[-1]

    def serve_parts(self, folder, count, options=""):
        peers = free_peers(count)
        for rank in range(count):
            self.serve(f"{folder} --rank {rank} --peers {peers} --memory 64M {options}")
        return peers
