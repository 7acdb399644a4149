"""Errors and warnings."""

import warnings
from typing import Literal, get_args

Change = Literal["dropped", "filled", "shifted", "rescaled", "assumed", "warning"]


class SeisqError(Exception):
    """What seisq could not do. `code` says why for programs, as in "not-found" or "bad-job"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class SeisqWarning(UserWarning):
    """Something that seisq says of the data or of a run, such as that a day no longer follows from its source."""

    seisq_kind: Change = "warning"


def report(kind: Change, message: str) -> None:
    """Says, within the function of a step or table, what it has done to the samples.

    The message goes into the file's notes and the account. Outside a job it is an ordinary warning.
    """
    if kind not in get_args(Change):
        raise ValueError(f"the kind must be one of {', '.join(get_args(Change))}, not {kind!r}")
    warning = SeisqWarning(message)
    warning.seisq_kind = kind
    warnings.warn(warning, stacklevel=2)
