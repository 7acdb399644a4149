"""The child process that does the work, and the requests to it. Its own side is in apps/bridge."""

import atexit
import contextlib
import itertools
import os
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ._errors import SeisqError, SeisqWarning
from ._node import environment, find_node, script
from ._protocol.frames import Frame, Part, encode_frame, read_frame, write_all

# With Linux's usual 64 kB, the two processes would take turns a thousand times for one day of samples.
PIPE_BYTES = 1 << 20
# The process gives a cancelled run ten seconds to store its account.
EXIT_SECONDS = 12


class Answer(NamedTuple):
    """The result of a request, and the pieces that came before it."""

    result: Any
    pieces: list[Frame]


class Bridge:
    """One child process. Any thread may send it requests, and a thread of its own hands out the answers."""

    def __init__(self) -> None:
        self.environment = environment()
        # In a session of its own it gets no Ctrl-C from the terminal, so the interrupted caller decides what stops.
        self._process = subprocess.Popen(
            [find_node(), script("bridge.js")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=self.environment,
            start_new_session=True,
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._requests = self._process.stdin
        self._answers = self._process.stdout
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.fcntl(self._answers, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self._lock = threading.Lock()
        self._numbers = itertools.count()
        self._inboxes: dict[int, queue.SimpleQueue[Frame | None]] = {}
        self.has_ended = False
        threading.Thread(target=self._hand_out_answers, name="seisq", daemon=True).start()

    def _hand_out_answers(self) -> None:
        try:
            while frame := read_frame(self._answers):
                inbox = self._inboxes.get(frame.message["number"])
                if inbox:
                    inbox.put(frame)
                del frame, inbox  # The samples must be freed with the caller's stream, and not with the next answer.
        except BaseException:
            self._process.kill()
            raise
        finally:
            self.has_ended = True
            self._process.wait()
            for inbox in list(self._inboxes.values()):
                inbox.put(None)
            self._answers.close()

    def _send(self, message: Mapping[str, Any], parts: Sequence[Part] = ()) -> None:
        pieces = encode_frame(message, parts)
        with self._lock:
            try:
                write_all(self._requests, pieces)
            except (OSError, ValueError):
                pass  # The process has ended, which the thread that reads its answers reports.
            except BaseException:
                self._process.kill()  # A frame was cut off, so nothing after it could be understood.
                raise

    def _next_frame(self, inbox: "queue.SimpleQueue[Frame | None]") -> Frame:
        frame = None if self.has_ended and inbox.empty() else inbox.get()
        if frame is None:
            raise SeisqError("processing", f"seisq's process has ended, with status {self._process.wait()}")
        return frame

    def _cancel(self, number: int, inbox: "queue.SimpleQueue[Frame | None]") -> None:
        """Waits until a request has stopped. A second Ctrl-C ends the process at once, which is safe too."""
        try:
            self._send({"number": number, "kind": "cancel"})
            while self._next_frame(inbox).message["kind"] not in ("result", "error"):
                pass
        except SeisqError:
            pass
        except KeyboardInterrupt:
            self.has_ended = True
            self._process.kill()

    def ask(self, request: Mapping[str, Any], parts: Sequence[Part], listen: Callable[[str, Any], None]) -> Answer:
        """Sends a request and waits for its answer. `listen` is given the kind and text of warnings and progress."""
        number = next(self._numbers)
        inbox = self._inboxes[number] = queue.SimpleQueue()
        pieces: list[Frame] = []
        is_under_way = False
        try:
            self._send({**request, "number": number}, parts)
            is_under_way = True
            while True:
                frame = self._next_frame(inbox)
                kind, value = frame.message["kind"], frame.message["value"]
                is_under_way = kind not in ("result", "error")
                if kind == "result":
                    return Answer(value, pieces)
                if kind == "error":
                    raise SeisqError(value["code"], value["message"])
                if kind == "piece":
                    pieces.append(Frame(value, frame.parts))
                else:
                    listen(kind, value)
        finally:
            try:
                if is_under_way:
                    self._cancel(number, inbox)
            finally:
                del self._inboxes[number]

    def close(self) -> None:
        """Ends the process, which first cancels what it is doing."""
        self._requests.close()
        try:
            self._process.wait(EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()

    def disown(self) -> None:
        """Lets go of the process in the child of a fork, where it is the parent's."""
        self._requests.close()
        self._answers.close()
        self._process.returncode = 0  # Otherwise Python warns that it is still running.


_lock = threading.RLock()
# Each bridge with the number of requests that are under way in it. New requests go to the last.
_bridges: dict[Bridge, int] = {}


def _take_bridge() -> Bridge:
    """A process reads its variables, such as those for S3, only once. So a new one is started when they change."""
    with _lock:
        bridge = next(reversed(_bridges), None)
        if not bridge or bridge.has_ended or bridge.environment != environment():
            bridge = Bridge()
        _bridges[bridge] = _bridges.get(bridge, 0) + 1
        return bridge


def _give_back(bridge: Bridge) -> None:
    with _lock:
        if bridge in _bridges:
            _bridges[bridge] -= 1
        idle = [earlier for earlier in list(_bridges)[:-1] if _bridges[earlier] == 0]
        for earlier in idle:
            del _bridges[earlier]
            earlier.close()


def _warn(message: str) -> None:
    """Warns in the name of the nearest caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SeisqWarning, stacklevel=level)


def ask(
    kind: str,
    fields: Mapping[str, Any],
    parts: Sequence[Part] = (),
    show_progress: Callable[[str], None] = lambda text: None,
) -> Answer:
    """Has the child process answer a request. Fields that are None are left out."""

    def listen(frame_kind: str, text: str) -> None:
        if frame_kind == "warning":
            show_progress("")
            _warn(text)
        else:
            show_progress(text)

    request = {name: value for name, value in fields.items() if value is not None}
    bridge = _take_bridge()
    try:
        return bridge.ask({**request, "kind": kind}, parts, listen)
    finally:
        _give_back(bridge)


@atexit.register
def _close_all() -> None:
    for bridge in list(_bridges):
        bridge.close()


def _disown_all() -> None:
    global _lock
    _lock = threading.RLock()
    while _bridges:
        _bridges.popitem()[0].disown()


if hasattr(os, "register_at_fork"):
    # The lock is held over a fork, so that no child gets the pipes of a process that is just being started.
    os.register_at_fork(
        before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_disown_all
    )
