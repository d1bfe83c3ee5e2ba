"""Reads the records that `rollcall-lab feed` writes."""

import json
import math
import subprocess
from collections import deque
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

Settings = dict[str, Any]


class Feed:
    """A running renderer, and a pool of its latest records so that a step mixes several clips."""

    def __init__(self, command: Sequence[str], first: int, pool_size: int | None) -> None:
        self._process = subprocess.Popen([*command, "--first", str(first)], stdout=subprocess.PIPE)
        assert self._process.stdout is not None
        self._pipe = self._process.stdout
        line = self._pipe.readline()
        if not line:
            raise SystemExit("the renderer stopped before it gave any data")
        header = json.loads(line)
        self.settings: Settings = header["settings"]
        self.shapes: list[list[int]] = header["shapes"]
        self.pool: deque[list[Tensor]] = deque(maxlen=pool_size)
        self._next = first

    def advance_to(self, end: int) -> None:
        """Reads records until the pool ends with number `end - 1`."""
        while self._next < end:
            self.pool.append([self._read(shape) for shape in self.shapes])
            self._next += 1

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _read(self, shape: list[int]) -> Tensor:
        size = 2 * math.prod(shape)
        data = self._pipe.read(size)
        if len(data) < size:
            raise SystemExit("the renderer stopped")
        return torch.frombuffer(bytearray(data), dtype=torch.float16).view(shape)
