"""Follows every answer that the reader's questions offer, as a user would paste it."""

import re
import shlex

import invmip
from invmip._cli.inputs import _gathered
from invmip._io.tables.options import OPTIONS, flag_of

_OPTION = r"""--[a-z-]+ (?:'[^']*'|"[^"]*"|[^\s;()'"])+"""
_ANSWER = re.compile(
    rf"(?<=\(){_OPTION}(?: {_OPTION})*(?=\))|(?<=is: ){_OPTION}|(?<= or ){_OPTION}"
)
_KEYWORDS = {flag_of(keyword): keyword for keyword in OPTIONS}
_DEEPEST = 8


def keywords(arguments):
    uses = {}
    for flag, value in zip(arguments[::2], arguments[1::2], strict=True):
        uses.setdefault(_KEYWORDS[flag], []).append(value)
    return {
        keyword: _gathered(keyword, OPTIONS[keyword], values[-1] if is_single(keyword) else values)
        for keyword, values in uses.items()
    }


def is_single(keyword):
    return OPTIONS[keyword].form.name == "SINGLE"


def readings(path, arguments):
    """Each instance that some answers lead to, with the number of answers that it takes.

    Fails if an answer names nothing, or brings its own question back.
    """
    found = invmip.inspect(path, **keywords(arguments))
    return list(_readings(path, arguments, found, 0))


def _readings(path, arguments, found, depth):
    if found.instance is not None:
        yield found.instance, depth
        return
    asked = next((problem for problem in found.problems if _ANSWER.search(problem)), "")
    assert depth < _DEEPEST or not asked, f"{arguments} do not settle {asked}"
    for answer in _ANSWER.findall(asked):
        answered = [*arguments, *shlex.split(answer)]
        after = invmip.inspect(path, **keywords(answered))
        doubts = [problem.partition(". Say which")[0] for problem in after.problems]
        is_back = asked.partition(". Say which")[0] in doubts
        assert not is_back, f"{answer} brings back {asked}"
        for each in re.findall(_OPTION, answer):
            assert f"{each}: " not in str(after), f"{each} names nothing"
        yield from _readings(path, answered, after, depth + 1)
