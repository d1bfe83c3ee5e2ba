"""Reads the records that `rollcall-lab feed` writes."""

import io
import json
import subprocess
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

Settings = dict[str, Any]


class Feed:
    """A running renderer, from record number `first` on."""

    def __init__(self, command: Sequence[str], first: int) -> None:
        self._process = subprocess.Popen([*command, "--first", str(first)], stdout=subprocess.PIPE, pipesize=1 << 20)
        assert isinstance(self._process.stdout, io.BufferedReader)
        self._pipe = self._process.stdout
        line = self._pipe.readline()
        if not line:
            raise SystemExit("the renderer stopped before it gave any data")
        header = json.loads(line)
        self.settings: Settings = header["settings"]
        self.shapes: list[list[int]] = header["shapes"]

    def read(self) -> list[Tensor]:
        record = [torch.empty(shape, dtype=torch.float16) for shape in self.shapes]
        for array in record:
            if self._pipe.readinto(array.numpy().data) < array.nbytes:
                raise SystemExit("the renderer stopped")
        return record

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
