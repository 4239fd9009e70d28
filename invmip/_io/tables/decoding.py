"""Bytes to text. Unicode shows itself; a code page can only be assumed, and that is said."""

import codecs
import re

from invmip._core.errors import InputError, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950", "mac_roman"]
# What other code pages look like in Windows-1252: runs of accents, and signs inside words.
_GARBLED = re.compile(
    r"[À-ÿ]{4}|[A-Za-z][ƒ†‡\u02c6‰„”¡¢£¤¥¦§¨¬¯±³¶\xb8¹¼¾¿Ÿ][a-z]|[^\x00-\x7f\xa0]{5}"
)


def decoded(path: object, content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and a few words on its encoding."""
    name = _unicode_encoding(content) or encoding
    if name is None:
        return _western(path, content)
    try:
        return content.decode(name).lstrip("\ufeff"), name
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: is not {name} text; save the file as UTF-8"
        ) from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "UTF-8"


def _western(path: object, content: bytes) -> tuple[str, str]:
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text table; save it as CSV or .xlsx")
    if re.search(rb"\xc3[\x80-\xbf]", content) and re.search("Ã[¤¶¼©¨±³¡§Ÿ]", text):
        raise InputError(f"{path}: mixes UTF-8 with another encoding; save the file as UTF-8")
    odd = re.search("\ufffd", text) or _GARBLED.search(text)
    if odd:
        from charset_normalizer import from_bytes

        best = from_bytes(content[:100_000], cp_isolation=_CODE_PAGES).best()
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{path}, line {line}: is not UTF-8, and Windows-1252 would give"
            f" {_word_at(text, odd.start())}; name the code page, such as"
            f" --encoding {best.encoding if best else 'cp1250'}, or save the file as UTF-8"
        )
    first = re.search(r"[^\x00-\x7f]", text)
    sample = _word_at(text, first.start() if first else 0)
    return text, f"Windows-1252 assumed (if {sample} looks wrong, give --encoding)"


def _word_at(text: str, position: int) -> str:
    ends = r'[,;|"\t\r\n]'
    before = re.split(ends, text[max(position - 20, 0) : position])[-1]
    return shown(before + re.split(ends, text[position : position + 20])[0])
