"""The manual against the code."""

import re
import shlex
from pathlib import Path

import quicklook
from quicklook.cli.main import build_parser
from quicklook.report.schema import Report

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MANUAL = "\n".join(PAGES.values())


def test_every_public_name_setting_and_key_is_described():
    sections = quicklook.Config.model_fields.values()
    settings = [key for section in sections for key in section.annotation.model_fields]
    words = set(re.findall(r"\w+", MANUAL)) | set(re.findall(r"\w+", MANUAL.replace("-", "_")))
    flags = {word.lstrip("_") for word in words}
    assert {*quicklook.__all__, *settings, *Report.model_fields} - words - flags == set()
    assert all(getattr(quicklook, name) for name in quicklook.__all__)


def test_every_command_in_the_manual_parses():
    blocks = "".join(re.findall(r"```sh\n(.*?)```", MANUAL, re.S)).replace("\\\n", " ")
    lines = re.findall(r"^quicklook ([^#&>|\n]*)", blocks, re.M)
    assert len(lines) > 10
    for line in lines:
        assert callable(build_parser().parse_args(shlex.split(line)).run)


def test_every_link_leads_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
                slugs = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
