"""All that the page shows of one cycle."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import BaseModel

from quicklook.report.figures.globe import Outlines
from quicklook.report.figures.instrument import instrument_panel
from quicklook.report.figures.shapes import Panels
from quicklook.report.figures.spectra import Report, Specification, degree_panels, noise_panels
from quicklook.report.figures.timeline import timeline_panel
from quicklook.report.page.details import details
from quicklook.report.page.summary import summary

_BEFORE, _AFTER = "receiveSheet(", ");\n"


class Sheet(BaseModel):
    """It is stored as a script, because that is all a page on disk may load."""

    format: Literal["quicklook-sheet/1"] = "quicklook-sheet/1"
    cycle: int
    summary: str
    details: str
    panels: Panels
    outlines: Outlines | None = None
    """None if the sheet was made from the report alone, and so has no maps."""

    @classmethod
    def of(cls, report: Report, specification: Specification, files: Mapping[str, str]) -> Self:
        """What the report alone gives."""
        return cls(
            cycle=report["cycle"],
            summary=summary(report),
            details=details(report, files),
            panels=report_panels(report, specification),
        )

    @classmethod
    def from_script(cls, script: str) -> Self:
        return cls.model_validate_json(script.removeprefix(_BEFORE).removesuffix(_AFTER))

    def script(self) -> str:
        return _BEFORE + self.model_dump_json() + _AFTER


def report_panels(report: Report, specification: Specification) -> Panels:
    spectra = degree_panels(report) | noise_panels(report, specification)
    return spectra | timeline_panel(report) | instrument_panel(report)
