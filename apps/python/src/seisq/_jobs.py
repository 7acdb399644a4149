"""Running and planning jobs."""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from ._arguments import Patterns, Time, absolute, job_value, pattern_list, time_text
from ._bridge import ask

if TYPE_CHECKING:
    from typing_extensions import Unpack


class JobFlags(TypedDict, total=False):
    """The flags of `seisq run` as keywords. `progress` shows or hides the bar."""

    threads: int | None
    redis: str | None
    task_timeout: float | None
    staged: bool
    retry: bool
    redo: bool
    prune: bool
    replace_recipe: bool
    offline: bool
    recheck: bool
    refetch: bool
    channels: Patterns | None
    start: "Time | None"
    end: "Time | None"
    progress: bool | None


OPTION_NAMES = {"task_timeout": "taskTimeoutSeconds", "replace_recipe": "replaceRecipe"}


class ProgressLine:
    """A line on standard error that is rewritten in place, which terminals and notebooks both can do."""

    def __init__(self, is_shown: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._is_shown = is_watched if is_shown is None else is_shown
        self._length = 0

    def show(self, text: str) -> None:
        """Empty text clears the line."""
        if self._is_shown and (text or self._length):
            print(f"\r{text.ljust(self._length)}", end="" if text else "\r", file=sys.stderr, flush=True)
            self._length = len(text)


def _options_of(flags: JobFlags) -> dict[str, Any]:
    unknown = sorted(flags.keys() - JobFlags.__optional_keys__)
    if unknown:
        raise TypeError(f"there is no flag {unknown[0]!r} (known: {', '.join(JobFlags.__annotations__)})")
    options = {
        **{OPTION_NAMES.get(name, name): value for name, value in flags.items() if name != "progress"},
        "channels": pattern_list(flags.get("channels")),
        "start": time_text(flags.get("start")),
        "end": time_text(flags.get("end")),
        "folder": os.getcwd(),
    }
    return {name: job_value(value) for name, value in options.items() if value is not None}


def _run_or_plan(job: "str | os.PathLike[str] | Mapping[str, Any]", is_plan: bool, flags: JobFlags) -> dict[str, Any]:
    given = job_value(dict(job)) if isinstance(job, Mapping) else absolute(job)
    request = {"job": given, "isPlan": is_plan, "options": _options_of(flags)}
    line = ProgressLine(flags.get("progress"))
    try:
        summary: dict[str, Any] = ask("job", request, show_progress=line.show).result
        return summary
    finally:
        line.show("")


def run(job: "str | os.PathLike[str] | Mapping[str, Any]", **flags: "Unpack[JobFlags]") -> dict[str, Any]:
    """Brings a job's outputs up to date, and returns what `seisq run --json` prints.

    `job` is the path of a job file, or a dict with its keys, whose paths are relative to the working folder. The flags
    are those of `JobFlags`. A shard that fails gives a `SeisqWarning` and makes `ok` false. A job that cannot start or
    go on raises `SeisqError`. Ctrl-C stops the run and keeps what it has finished.
    """
    return _run_or_plan(job, False, flags)


def plan(job: "str | os.PathLike[str] | Mapping[str, Any]", **flags: "Unpack[JobFlags]") -> dict[str, Any]:
    """Says what `run` would do and why, as `seisq plan --json` prints it. It writes nothing."""
    return _run_or_plan(job, True, flags)
