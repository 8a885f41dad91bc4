"""The library's statuses, as exceptions."""

from enum import IntEnum
from typing import Any

import numpy as np


class Status(IntEnum):
    """What became of an entry of a batch or a chain. The numbers are those of hestondg.h."""

    OK = 0
    INVALID_ARGUMENT = 1
    INVALID_HANDLE = 2
    WRONG_STATE = 3
    NOT_CONVERGED = 4
    LIMIT_EXCEEDED = 5
    CANCELLED = 6
    UNSUPPORTED = 7
    INTERNAL_ERROR = 8


class Error(Exception):
    """Any failure, with the library's message."""


class InvalidArgumentError(Error, ValueError):
    """An argument is outside its range."""


class UnsupportedError(Error):
    """The library cannot price this combination rightly."""


class LimitExceededError(Error):
    """A limit on size, memory or time was reached before there was an answer."""


class NotConvergedError(Error):
    """The tolerance was not met. `best` is what the call would have returned, with honest error estimates."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        # A Quote, a Fit or a Risk goes with the exception to another process, but a Solver cannot.
        return type(self), (str(self), self.best if isinstance(self.best, (tuple, dict)) else None)


_BY_STATUS: dict[int, type[Error]] = {
    Status.INVALID_ARGUMENT: InvalidArgumentError,
    Status.NOT_CONVERGED: NotConvergedError,
    Status.LIMIT_EXCEEDED: LimitExceededError,
    Status.UNSUPPORTED: UnsupportedError,
}


def exception(status: int, message: str) -> Error:
    return _BY_STATUS.get(status, Error)(message)


def at_entry(error: Error, name: str, position: int, shape: tuple[int, ...]) -> Error:
    """The same error, saying which entry of an array it is about."""
    index = ", ".join(str(k) for k in np.unravel_index(position, shape))
    return type(error)(f"{name} [{index}]: {error}")
