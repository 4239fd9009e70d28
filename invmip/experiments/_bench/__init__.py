"""Benchmark experiments. Exports are lazy, because each run starts two processes from here."""

from typing import TYPE_CHECKING

from invmip._lazy import lazy_exports

if TYPE_CHECKING:
    from invmip.experiments._bench.conducting import bench
    from invmip.experiments._bench.frames import read_rows
    from invmip.experiments._bench.report import write_report

__all__ = ["bench", "read_rows", "write_report"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {".conducting": ["bench"], ".frames": ["read_rows"], ".report": ["write_report"]},
    )
