"""Reading a password from standard input, as whichever shell or editor wrote it."""

import codecs
import ctypes
import sys
from typing import BinaryIO


def at_terminal() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        import msvcrt

        # Windows calls NUL a terminal too, and a prompt would wait there for ever.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def _first_line(stream: BinaryIO) -> str:
    """It reads no further than the line's end, since a pipe may stay open."""
    data = stream.readline()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data:
        is_big_endian = data.startswith((codecs.BOM_UTF16_BE, b"\0"))
        encoding = "utf-16-be" if is_big_endian else "utf-16-le"
        # The byte of a line end can also be half of a letter.
        data += stream.read(len(data) % 2)
        while not data.endswith("\n".encode(encoding)) and (more := stream.read(2)):
            data += more
        return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("mbcs" if sys.platform == "win32" else "cp1252", "replace")


def piped_password() -> str:
    if sys.stdin is None:
        return ""
    line = _first_line(sys.stdin.buffer) if hasattr(sys.stdin, "buffer") else sys.stdin.readline()
    return line.lstrip("\ufeff").rstrip("\r\n")
