"""Settings from keyword arguments, and the callback through which Ctrl-C and `progress` stop a call."""

import ctypes
import threading
from collections.abc import Callable, Generator
from functools import lru_cache
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InvalidArgumentError
from ._library import Handles, check, last_error, library, text

Progress = Callable[[float], object]
Setting = float | str

# Python runs signal handlers only between its own bytecodes, so the library must call back for Ctrl-C to be seen.
# A Python function would not do as the callback: the handler would raise on its first instruction, outside any
# `try`, and ctypes would print the exception and go on. A generator resumes inside its `try`. So the callback is
# the `send` of this thread's generator, reached through objects that run no bytecode.


class _Dispatcher(threading.local):
    send: Callable[[float], int] | None = None
    __call__ = property(attrgetter("send"))


_dispatcher: Any = _Dispatcher()
# `send` takes one argument, so user_data is left undeclared. C's calling conventions let a callee ignore it.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_double)(_dispatcher)


def _watch(progress: Progress | None, caught: list[BaseException]) -> Generator[int, float, None]:
    try:
        while True:
            done = yield 0
            if progress is not None:
                progress(done)
    except GeneratorExit:
        return
    except BaseException as error:
        caught.append(error)
    while True:
        yield 1


def watched(progress: Progress | None, function: Callable[..., int], *arguments: object) -> int:
    """Makes a call that may run long, and raises whatever a signal handler or `progress` raised meanwhile."""
    caught: list[BaseException] = []
    watcher = _watch(progress, caught)
    next(watcher)
    outer = _dispatcher.send
    try:
        _dispatcher.send = watcher.send
        status = 0 if caught else function(*arguments)
    finally:
        _dispatcher.send = outer
        watcher.close()
    if caught:
        raise caught.pop()
    return status


def watched_entries(
    progress: Progress | None, shape: tuple[int, ...], function: Callable[..., int], *arguments: object
) -> tuple[NDArray[np.int32], str | None]:
    """Makes a call whose last argument receives a status for each entry. Returns them, and why the first failed.

    Raises only if the call as a whole is refused.
    """
    unwritten = -1
    statuses = np.full(shape, unwritten, dtype=np.int32)
    status = watched(progress, function, *arguments, statuses.ctypes)
    if not statuses.size or (statuses == unwritten).any():
        check(status)
    return statuses, last_error() if status else None


def settings_handle(settings: dict[str, Setting]) -> Handles:
    """One handle, which every call given it must make through `watched`."""
    if not settings:
        return _DEFAULTS
    for name, value in settings.items():
        if not isinstance(value, (float, int, str, Real)):
            raise InvalidArgumentError(f"{name} is {value!r:.80}, but a setting must be a number or text")
    return _make_settings(*settings.items())


@lru_cache(maxsize=64)
def _make_settings(*settings: tuple[str, Setting]) -> Handles:
    handles = Handles("settings")
    check(handles.new(library.hestondg_settings_new))
    check(library.hestondg_settings_set_progress(handles[0], _CALLBACK, None))
    for name, value in settings:
        key = text("the setting's name", name)
        if isinstance(value, str):
            check(library.hestondg_settings_set_text(handles[0], key, text(name, value)))
        else:
            check(library.hestondg_settings_set_number(handles[0], key, float(value)))
    return handles


_DEFAULTS = _make_settings()
