"""The log: lines for people on a terminal, and JSON anywhere else."""

import logging
import sys
from contextlib import suppress
from typing import TextIO

import structlog
from structlog.typing import Processor


class _Lines:
    """A log that cannot be written, as on a full disk, must not stop what it reports."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def info(self, line: str) -> None:
        with suppress(OSError, ValueError):
            self._file.write(f"{line}\n")
            self._file.flush()

    debug = warning = error = exception = critical = info


def configure_logs(level: str = "info", file: TextIO | None = None) -> None:
    """Send the daemon's log, and its libraries' warnings, to `file` or standard error."""
    file = file or sys.stderr
    # Both renderers escape control characters, so users' text cannot forge a line.
    renderer: Processor = structlog.processors.JSONRenderer()
    if file.isatty():
        renderer = structlog.dev.ConsoleRenderer(repr_native_str=True)
    shared: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,  # without locals, which can hold secrets
    ]
    structlog.configure(
        processors=[*shared, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level.upper()),
        logger_factory=lambda *_: _Lines(file),
    )
    handler = logging.StreamHandler(file)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=shared)
    )
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
