"""The arguments that say where an instance comes from, shared by every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import ArgumentInfo

import invmip
from invmip._cli.common import say
from invmip._core.errors import InputError, shown
from invmip._io.tables.options import OPTIONS, Form, Option, flag_of

if TYPE_CHECKING:
    from invmip._io.sequences import GivenSequence

_INPUT = Annotated[
    str | None,
    typer.Argument(
        metavar="[INPUT]",
        help="A JSON file, a workbook or a folder of tables.",
        show_default=False,
    ),
]
_FILES = {
    "example": ("NAME", "Use a bundled example, such as paper; `invmip example -h` lists them."),
    "jobs": ("FILE", "The table of jobs: CSV, TSV or a workbook."),
    "demands": ("FILE", "The table of demands."),
    "products": ("FILE", "The table of products."),
    "mapping": ("FILE", "A TOML file with the options below; `invmip inspect` writes one."),
}


@dataclass(frozen=True)
class Source:
    """Where a command's instance comes from. ``options`` are the keywords of ``invmip.read``."""

    path: str | None
    example: str | None
    options: dict[str, Any]

    @property
    def paths(self) -> list[Path]:
        """Every input file or folder."""
        paths = (self.path, *self._tables, self.options["mapping"])
        return [Path(path) for path in paths if path is not None]

    @property
    def _tables(self) -> list[str]:
        given = (self.options[kind] for kind in ("jobs", "demands", "products"))
        return [path for path in given if path is not None]

    def load(self) -> "invmip.Instance":
        """Reads the instance, and says on standard error how."""
        ways = [self.path is not None, self.example is not None, bool(self._tables)]
        if ways.count(True) != 1:
            raise InputError("give one of: INPUT, --example NAME, or --jobs and --demands")
        if self.example is None:
            return invmip.read(self.path, **self.options, on_note=say)
        from invmip._io.instances import dated
        from invmip._io.tables.mapping import reading_of

        return dated(invmip.example(self.example), reading_of(say, **self.options))

    def sequence(self, option: str, text: str, instance: "invmip.Instance") -> "GivenSequence":
        """Reads the schedule that an option gives, with the same options of reading."""
        from invmip._io.sequences import read_sequence
        from invmip._io.tables.mapping import reading_of

        reading = reading_of(**self.options)
        return read_sequence(text, instance, option, reading.encoding, say, reading)


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces a command's ``source`` parameter by INPUT and the options of reading.

    A required argument of the command follows INPUT, and moves up where options name the input.
    """
    own = dict(inspect.signature(command, eval_str=True).parameters)
    del own["source"]
    following = next((name for name, p in own.items() if _is_required_argument(p)), None)
    if following is not None:
        own[following] = own[following].replace(default=None)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        path = arguments.pop("source_path")
        options = {name: arguments.pop(f"source_{name}") for name in _FILES}
        for keyword, option in OPTIONS.items():
            options[keyword] = _gathered(keyword, option, arguments.pop(f"source_{keyword}"))
        if following is not None and arguments[following] is None:
            if path is None or not any(options[name] for name in ("example", "jobs", "demands")):
                raise InputError(f"{following.upper()} is missing; see --help")
            arguments[following] = path
            path = None
        command(source=Source(path, options.pop("example"), options), **arguments)

    parameters = [_parameter("path", _INPUT)]
    parameters += [p.replace(kind=p.KEYWORD_ONLY) for p in own.values()]
    for name, (metavar, text) in _FILES.items():
        parameters.append(
            _parameter(name, Annotated[str | None, _flag(f"--{name}", metavar, text)])
        )
    for keyword, option in OPTIONS.items():
        flag = _flag(flag_of(keyword), option.metavar, option.help)
        kind = str if option.form is Form.SINGLE else list[str]
        parameters.append(_parameter(keyword, Annotated[kind | None, flag]))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flag(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Input")


def _gathered(keyword: str, option: Option, given: Any) -> Any:
    """The uses of an option as ``invmip.read`` takes them."""
    if option.form is Form.SINGLE:
        return given
    if option.form is Form.LIST or not given:
        return given or None
    pairs: dict[str, list[str]] = {}
    for use in given:
        has_cells = option.metavar.endswith("=VALUES")  # which may hold an equals sign
        name, mark, value = use.partition("=") if has_cells else use.rpartition("=")
        if not (mark and name.strip()):
            raise InputError(f"{flag_of(keyword)}: must be {option.metavar}, not {shown(use)}")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return {name: values[0] if len(values) == 1 else values for name, values in pairs.items()}


def _parameter(name: str, annotation: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(f"source_{name}", kind, default=None, annotation=annotation)


def _is_required_argument(parameter: inspect.Parameter) -> bool:
    marks = getattr(parameter.annotation, "__metadata__", ())
    return parameter.default is parameter.empty and any(isinstance(m, ArgumentInfo) for m in marks)
