"""Devices that stay open between calls, with their threads and compiled shaders."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from ._native import Device, Options

# There is no lock, as a fork could inherit it locked. Each of a deque's own steps is atomic.
_idle: deque[Device] = deque(maxlen=max(4, os.cpu_count() or 1))


@contextmanager
def borrowed(options: Options) -> Iterator[Device]:
    """A device that no other thread is using."""
    device = _take(options)
    try:
        yield device
    finally:
        _idle.append(device)


def _take(options: Options) -> Device:
    for _ in range(len(_idle)):
        try:
            device = _idle.pop()
        except IndexError:
            break
        if device.serves(options):
            return device
        _idle.appendleft(device)
    return Device(options)
