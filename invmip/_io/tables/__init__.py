"""Tables as people save them: CSV, TSV and xlsx."""

from invmip._io.tables.grids import read_grids
from invmip._io.tables.text_files import write_csv
from invmip._io.tables.workbooks import write_workbook

__all__ = ["read_grids", "write_csv", "write_workbook"]
