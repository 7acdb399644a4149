"""The process that runs users' functions for one of seisq's threads. It answers one request at a time."""

import contextlib
import faulthandler
import inspect
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .frames import Frame, Part, encode_frame, read_frame, write_all
from .functions import Functions

FRAMES_DESCRIPTOR = 3
# Nothing is sent through this one. It closes when the thread that started this process has ended.
LIFELINE_DESCRIPTOR = 4
PR_SET_PDEATHSIG = 1

# The surroundings cause these, so the shard is tried again in the next run.
TEMPORARY_ERRORS = (ImportError, MemoryError, OSError)
MAX_TRACEBACK_CHARACTERS = 4000
MAX_FINDINGS = 50

Reply = tuple[dict[str, Any], list[Part]]


def _end_with_parent() -> None:
    """Makes this process end with seisq's thread, even if a function hangs."""
    if sys.platform == "linux":  # This works even while a function holds the interpreter's lock.
        with contextlib.suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))

    def wait() -> None:
        with contextlib.suppress(OSError):
            os.read(LIFELINE_DESCRIPTOR, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def _describe(error: BaseException) -> str:
    """The error, and then its traceback without the frames of this package."""
    told = traceback.TracebackException.from_exception(error)
    own_folder = os.path.dirname(__file__)
    told.stack[:] = [frame for frame in told.stack if os.path.dirname(frame.filename) != own_folder]
    summary = "".join(told.format_exception_only()).strip()[:MAX_TRACEBACK_CHARACTERS]
    if not told.stack:
        return summary if isinstance(error, SyntaxError) else str(error)
    return f"{summary}\n{''.join(told.format()).strip()[-MAX_TRACEBACK_CHARACTERS:]}"


def _check_options(function: Callable[..., Any], request: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # It is compiled code that does not describe itself.
    try:
        signature.bind(None, **request["options"])
    except TypeError as error:
        message = f"{request['name']}{signature} cannot be called with the samples and its options: {error}"
        raise TypeError(message) from None


def _run_step(function: Callable[..., Any], request: Mapping[str, Any], stream: Any) -> Reply:
    from obspy import Stream, Trace

    from .traces import returned_traces

    results: list[Trace] = []
    for given in [stream] if request["together"] else stream.traces:
        returned = function(given, **request["options"])
        result = given if returned is None else returned
        if not isinstance(result, Trace | Stream):
            raise TypeError(f"it must return a {type(given).__name__} or None, but returned {type(result).__name__}")
        results.extend(result.traces if isinstance(result, Stream) else [result])
    headers, parts = returned_traces(results, request["channels"])
    return {"traces": headers}, parts


def _run(function: Callable[..., Any], frame: Frame) -> Reply:
    from obspy import Stream

    from .rows import rows_of
    from .traces import traces_of

    request = frame.message
    stream = Stream(list(traces_of(request["channels"], frame.parts)))
    with warnings.catch_warnings(record=True) as caught:
        if request["kind"] == "step":
            answer, parts = _run_step(function, request, stream)
        else:
            answer, parts = {"rows": rows_of(function(stream, **request["options"]))}, []
    # Warnings about the code, and not about the data, are left out.
    said = [
        each.message for each in caught if each.category is RuntimeWarning or issubclass(each.category, UserWarning)
    ]
    findings = dict.fromkeys((getattr(warning, "seisq_kind", "warning"), str(warning)) for warning in said)
    answer["findings"] = [{"kind": kind, "message": message} for kind, message in list(findings)[:MAX_FINDINGS]]
    return answer, parts


def _failure(message: str, is_temporary: bool) -> list[Part]:
    return encode_frame({"error": {"message": message, "isTemporary": is_temporary}})


def _answer(functions: Functions, frame: Frame) -> list[Part]:
    request = frame.message
    try:
        import obspy  # noqa: F401
    except ImportError as error:
        advice = "install ObsPy there, or set SEISQ_PYTHON_BIN to a Python that has it"
        return _failure(f"{sys.executable} cannot import ObsPy ({error}); {advice}", True)
    is_loaded = False
    try:
        function = functions.get(request["file"], request["name"])
        is_loaded = True
        if request["kind"] != "load":
            return encode_frame(*_run(function, frame))
        _check_options(function, request)
        return encode_frame({})
    except BaseException as error:  # A function may also call sys.exit.
        return _failure(_describe(error), not is_loaded or isinstance(error, TEMPORARY_ERRORS))


def main() -> None:
    """Answers requests until seisq closes the pipe."""
    _end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for seisq, which ends this process in turn.
    faulthandler.enable()
    for descriptor in (FRAMES_DESCRIPTOR, LIFELINE_DESCRIPTOR):
        os.set_inheritable(descriptor, False)
    functions = Functions()
    with open(FRAMES_DESCRIPTOR, "r+b", buffering=0) as pipe, contextlib.suppress(ConnectionError):
        while frame := read_frame(pipe):
            write_all(pipe, _answer(functions, frame))
            del frame
