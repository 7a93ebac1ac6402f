"""From text in any encoding to UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re

from pathfolio._files.request import Request

GUESSED_CODE_PAGE = "cp1252"
# UTF-32 comes first because its mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xd0\xd1][\x80-\xbf]|[\xe2-\xed][\x80-\xbf]{2}")


def to_utf8(request: Request, data: bytes) -> tuple[bytes, bool]:
    """The text, and whether its code page had to be guessed."""
    encoding = declared_encoding(request, data)
    guessed = False
    if encoding or not data.isascii():
        try:
            data = _transcode(data, encoding or "utf-8")
        except UnicodeError as error:
            # Text that is partly UTF-8 has no right code page.
            if (
                encoding
                or UTF8_LETTER.search(data)
                or re.search(rb"[\0\x81\x8d\x8f\x90\x9d]", data)
            ):
                raise _undecodable(request, data, encoding or "utf-8", error) from None
            data, guessed = _transcode(data, GUESSED_CODE_PAGE), True
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise request.error("it has a NUL byte, so it is damaged or is not text", line)
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), guessed


def declared_encoding(request: Request, data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    if request.encoding:
        return request.encoding
    # In UTF-16 without a mark, every second byte of plain text is zero.
    if re.match(rb"([^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", data) else None


def _transcode(data: bytes, encoding: str) -> bytes:
    text = data.decode(encoding)
    return data if encoding == "utf-8" else text.encode()


def _undecodable(request: Request, data: bytes, encoding: str, error: UnicodeError) -> Exception:
    if encoding == "utf-8" and b"\0" in data:
        return request.error("it is not a CSV, Parquet or xlsx file")
    position = getattr(error, "start", 0)
    return request.error(
        f"byte {data[position]:#04x} is not {encoding} text",
        data[:position].decode(encoding, "replace").count("\n") + 1,
        fix="the file's code page, as in encoding='cp1250', or save it as UTF-8",
    )
