"""Batches that wait on disk, oldest first, within a limit."""

import time
from collections import deque
from pathlib import Path


class Spool:
    def __init__(self, folder: Path, limit_bytes: float) -> None:
        self._folder, self._limit_bytes = folder, limit_bytes
        self._files = deque((file, file.stat().st_size) for file in sorted(folder.glob("*.lp")))
        self.size_bytes = sum(size for _, size in self._files)

    def __bool__(self) -> bool:
        return bool(self._files)

    def add(self, batch: bytes) -> int:
        """Keep a batch, and return how many old ones had to go to make room."""
        self._folder.mkdir(exist_ok=True)
        draft = self._folder / "draft"
        draft.write_bytes(batch)
        self._files.append((draft.rename(self._folder / f"{time.time_ns()}.lp"), len(batch)))
        self.size_bytes += len(batch)
        dropped = 0
        while self.size_bytes > self._limit_bytes:
            self.drop_oldest()
            dropped += 1
        return dropped

    def oldest(self) -> bytes:
        try:
            return self._files[0][0].read_bytes()
        except FileNotFoundError:
            return b""

    def drop_oldest(self) -> None:
        file, size = self._files.popleft()
        self.size_bytes -= size
        file.unlink(missing_ok=True)
