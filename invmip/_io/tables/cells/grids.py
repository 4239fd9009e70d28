"""Opens a table file by what it is, whatever it is called."""

from pathlib import Path

from invmip._core.errors import InputError
from invmip._core.files import PathLike, os_errors
from invmip._io.json_files import read_bytes
from invmip._io.tables.cells.formats.opening import workbook_sheets
from invmip._io.tables.cells.sheet import Grid, Sheet
from invmip._io.tables.cells.text_files import text_sheet

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def read_sheets(
    path: PathLike, encoding: str | None = None, separator: str | None = None
) -> list[Sheet]:
    """Every sheet, a hidden one without its cells."""
    content = read_bytes(path)
    suffix = Path(path).suffix.lower()
    sheets = workbook_sheets(path, content, encoding, markup=suffix in WORKBOOK_SUFFIXES)
    if sheets is not None:
        return sheets
    if suffix in WORKBOOK_SUFFIXES and suffix != ".xls":  # ERP systems call their text files .xls
        raise InputError(f"{path}: is not a workbook; save it as .xlsx, or as .csv if it is text")
    return [text_sheet(path, content, encoding, separator)]


def read_grids(
    path: PathLike, encoding: str | None = None, separator: str | None = None
) -> dict[str, Grid]:
    """The raw cells of each visible sheet. A text file is one sheet, named after the file."""
    sheets = read_sheets(path, encoding, separator)
    return {sheet.name: sheet.rows for sheet in sheets if not sheet.hidden}


def tables_in(folder: Path) -> list[Path]:
    """A folder's table files, without hidden ones and Excel's lock files."""
    with os_errors(folder, "read"):
        return sorted(
            path
            for path in folder.iterdir()
            if path.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES
            and not path.name.startswith((".", "~$"))
            and path.is_file()
        )
