"""Child processes that log to a file and never outlive their parent."""

import contextlib
import os
import random
import shlex
import signal
import socket
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

# Reads a pipe that only the parent holds open, so it wakes however the parent ends.
_WATCHDOG = 'read -r _; kill -s KILL -- "-$0"'
_ports_given: set[int] = set()


class CommandError(RuntimeError):
    """A program failed; the message has its command and what it printed."""


def free_port() -> int:
    """A free loopback port below the ephemeral range, so no connection takes it in a restart."""
    while True:
        port = random.SystemRandom().randrange(20000, 32000)
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            if port not in _ports_given:
                _ports_given.add(port)
                return port


def run(
    command: Sequence[str | Path],
    *,
    env: Mapping[str, str] | None = None,
    stdin: str = "",
    cwd: Path | None = None,
) -> str:
    """Run a command to its end and return its standard output, or raise CommandError."""
    __tracebackhide__ = True
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, env=env, input=stdin, cwd=cwd, capture_output=True, text=True)
    except FileNotFoundError:
        raise CommandError(f"{words[0]} is not installed") from None
    if done.returncode:
        shown = shlex.join([Path(words[0]).name, *words[1:]])
        raise CommandError(f"`{shown}` exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


class Process:
    """A running program in a process group of its own, which ends as a whole."""

    def __init__(
        self,
        command: Sequence[str | Path],
        log: Path,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> None:
        self.log = log
        with log.open("ab") as output:
            self._child = subprocess.Popen(
                command,
                env=env,
                cwd=cwd or log.parent,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self.pid = self._child.pid
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        return self._child.poll()

    def check(self) -> None:
        """Raise CommandError, with the end of the log, if the program has ended."""
        if self.exit_code is not None:
            raise CommandError(f"{self.log.stem} exited with {self.exit_code}:\n{tail(self.log)}")

    def family(self) -> list[int]:
        """The IDs of the living processes in its group: the program and what it has started."""
        found = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                state, _, group = path.read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.pid and state != "Z":
                    found.append(int(path.parent.name))
        return sorted(found)

    def terminate(self) -> None:
        """Send SIGTERM to the program alone, and do not wait."""
        self._child.terminate()

    def kill_parent(self) -> None:
        """`kill -9` the program alone, as the kernel does when memory runs out."""
        self._child.kill()
        self._child.wait()

    def stop(self, timeout_s: float = 30) -> int:
        """Send SIGTERM, then SIGKILL after the timeout, as a kubelet does. Gives the exit code."""
        self._child.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout_s)
        return self.kill()

    def kill(self) -> int:
        """`kill -9` the program and its children. Gives the exit code."""
        if self._watchdog.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._watchdog.kill()
            self._watchdog.communicate()
        return self._child.wait()


def tail(log: Path, lines: int = 40, offset: int = 0) -> str:
    """The last lines of a log, leaving out its first `offset` bytes."""
    with log.open("rb") as file:
        file.seek(max(offset, log.stat().st_size - 1000 * lines))
        return "\n".join(file.read().decode(errors="replace").splitlines()[-lines:])
