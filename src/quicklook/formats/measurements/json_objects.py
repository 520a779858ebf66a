"""The objects in a JSON array, or in JSON that is spread over lines, one at a time."""

import re
from collections.abc import Iterator
from typing import TextIO

SPREAD = re.compile(r"\s*(\[\s*\{|\{[^{}\n]*\n(?!\s*\{))")
"""How such a text begins, where JSON lines begin with a whole object, or a broken one."""

_CHUNK_CHARS = 1 << 20
_TOKEN = re.compile(r'[{}]|"(?:[^"\\\n]|\\.)*+"?')


def read_objects(text: TextIO, longest: int) -> Iterator[tuple[int, str]]:
    """Each outermost object and its first line. One that is too long or open ends the text."""
    held, scanned, start, depth, line = "", 0, 0, 0, 1
    counted = 0
    while chunk := text.read(_CHUNK_CHARS):
        held += chunk
        for token in _TOKEN.finditer(held, scanned):
            if token[0][0] == '"' and token.end() >= len(held) - 1:
                scanned = token.start()  # the string may go on in the next chunk
                break
            if token[0] == "{":
                start, depth = start if depth else token.start(), depth + 1
            elif token[0] == "}" and depth and not (depth := depth - 1):
                line, counted = line + held.count("\n", counted, start), start
                yield line, held[start : token.end()]
        else:
            scanned = len(held)
        kept = start if depth else scanned
        line += held.count("\n", counted, kept)
        held, scanned, start, counted = held[kept:], scanned - kept, 0, 0
        if len(held) > longest:
            break
    if held:
        yield line, held
