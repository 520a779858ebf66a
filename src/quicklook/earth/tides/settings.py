"""Settings of Earth orientation and of the tide corrections."""

from typing import Annotated, Literal

from pydantic import Field

from quicklook.settings import AnyCase, FilePath, Section, WordList

TideName = Literal["direct", "solid", "pole", "ocean", "aod", "ocean_pole"]
MeanPole = Literal["secular", "iers2010"]


class EarthSettings(Section):
    """Tables of Earth orientation and leap seconds, to replace those installed."""

    eop_file: FilePath | None = None
    """An IERS C04 or finals2000A file; the installed tables fill in before and after it."""
    leap_second_file: FilePath | None = None
    """An IERS Leap_Second.dat or leap-seconds.list that is newer than the installed one."""


class TideSettings(Section):
    """Which time-variable parts of gravity are removed, and their models."""

    apply: Annotated[tuple[TideName, ...], WordList] | None = None
    """From direct, solid, pole, ocean, aod, ocean_pole, or none. By default each one at hand, but
    for ocean_pole."""
    solid_frequency_dependence: bool = True
    """Whether solid tides include step 2 of the IERS Conventions."""
    mean_pole: Annotated[MeanPole, AnyCase] = "secular"
    """The pole tides' mean pole: secular (IERS, since 2018) or iers2010 (cubic, then linear)."""
    ocean_file: FilePath | None = None
    """Ocean tides, as Stokes coefficients or water heights; by default the extra's FES2004."""
    ocean_max_degree: int = Field(30, ge=2, le=180)
    """The degree at which the ocean tide model is cut off."""
    ocean_admittance: bool = True
    """Whether minor ocean waves are inferred from the model's main waves."""
    aod_files: tuple[FilePath, ...] = ()
    """AOD1B files or folders of them, for atmosphere and ocean de-aliasing."""
    aod_max_degree: int = Field(30, ge=2, le=180)
    """The degree at which AOD1B is cut off."""
