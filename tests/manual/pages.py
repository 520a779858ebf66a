"""The code on a page of the manual, and a reader who types it."""

import re
import shlex
import subprocess
from pathlib import Path

from formats.commands import output

ROOT = Path(__file__).parents[2]


def blocks(page, *languages, section=None):
    """The fenced blocks in these languages, each with its own, of a page or of one section."""
    text = (ROOT / "docs" / page).read_text()
    if section:
        text = text.split(f"\n## {section}\n")[1].split("\n## ")[0]
    found = re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M)
    return [(language, code) for language, code in found if language in languages]


def follow(page, section=None, changes=()):
    """Run its commands and its Python in order. Returns what each command printed, and the names.

    `changes` are pairs of a text on the page and what to type in its place.
    """
    printed, names, unused = {}, {}, {old for old, _ in changes}
    for language, code in blocks(page, "sh", "python", section=section):
        for old, new in changes:
            unused -= {old} if old in code else set()
            code = code.replace(old, new)
        if language == "python":
            exec(code, names)
        elif code.startswith("quicklook "):
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)[1:]
                printed.setdefault(words[0], []).append(output(*words))
        else:
            subprocess.run(["sh", "-ec", code], check=True)
    assert not unused
    return printed, names
