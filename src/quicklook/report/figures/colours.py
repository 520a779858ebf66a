"""Colours that readers with a colour deficiency can tell apart."""

from quicklook.report.figures.shapes import Palette, Tone

# Okabe and Ito's set; a mid grey and the colour of the text stand in for black and yellow.
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, RED, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
GREY, INK = "#8a929c", "currentColor"

OF_COMPONENT = {
    "xx": BLUE,
    "yy": ORANGE,
    "zz": GREEN,
    "xy": SKY,
    "xz": PURPLE,
    "yz": RED,
    "trace": INK,
}
IN_TURN = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)
MAGNETIC = "#ff3df2"
"""Neither palette holds it."""
OF_TONE: dict[Tone, str] = {"neutral": GREY, "data": BLUE, "warning": ORANGE, "alarm": RED}

PALETTES: dict[Palette, tuple[str, ...]] = {
    # Viridis.
    "sequential": (
        *("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c"),
        *("#28ae80", "#5ec962", "#addc30", "#fde725"),
    ),
    # ColorBrewer's RdBu, reversed.
    "diverging": (
        *("#053061", "#2166ac", "#4393c3", "#92c5de", "#d1e5f0", "#f7f7f7"),
        *("#fddbc7", "#f4a582", "#d6604d", "#b2182b", "#67001f"),
    ),
}
