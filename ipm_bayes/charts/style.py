"""What all plots share: colours, axes, and text that stays literal."""

from typing import TYPE_CHECKING

from ipm_bayes.groups import CATEGORIES, CATEGORY_OF

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's "muted" scheme: nine colours that colour-blind readers can tell apart.
INDIGO = "#332288"
CYAN = "#88CCEE"
TEAL = "#44AA99"
GREEN = "#117733"
OLIVE = "#999933"
SAND = "#DDCC77"
ROSE = "#CC6677"
WINE = "#882255"
PURPLE = "#AA4499"
GREY = "#777777"  # for reference lines and for what is not our estimate

# For series with no colour of their own; the first few differ most.
PALETTE = (INDIGO, ROSE, TEAL, SAND, WINE, CYAN, GREEN, PURPLE, OLIVE)

CATEGORY_COLOURS = dict(
    zip(CATEGORIES, (INDIGO, CYAN, TEAL, GREEN, SAND, ROSE, OLIVE, WINE, PURPLE), strict=True)
)
SLATE = "#5B6B7C"  # for sexes, provinces and totals, which have no category

# Pale to dark, in a hue that no category has. From Paul Tol's "YlOrBr" scheme.
RAMP = ("#FFF7BC", "#FEE391", "#FEC44F", "#FB9A29", "#EC7014", "#CC4C02", "#993404")


def colour_of(group: str) -> str:
    """The colour of a category, or of the category that a group is in."""
    category = "unions" if group.startswith("married_") else CATEGORY_OF.get(group, group)
    return CATEGORY_COLOURS.get(category, SLATE)


def heat(fraction: float) -> str:
    """The ramp's colour for a value from 0 to 1."""
    return RAMP[min(int(fraction * len(RAMP)), len(RAMP) - 1)]


def ink_on(colour: str) -> str:
    """Black or white, whichever contrasts more with this colour."""
    red, green, blue = ((part / 255) ** 2.2 for part in bytes.fromhex(colour[1:]))
    return "#000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else "#fff"


def chain_colour(number: int) -> str:
    """From Paul Tol's "vibrant" scheme, so that no chain looks like a category."""
    colours = ("#0077BB", "#EE7733", "#222222", "#EE3377", "#33BBEE", "#CC3311")
    return colours[number % len(colours)]


def axes(ax: "Axes | None", width: float = 7.0, height: float = 4.5) -> "Axes":
    """The caller's axes, untouched, or new ones on a figure of this size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt  # here, since the report needs only the colours

        _, ax = plt.subplots(figsize=(width, height), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
    return ax


def literal(text: object) -> str:
    """A user's text, escaped so that Matplotlib does not read `$x^2$` as mathematics."""
    return str(text).replace("$", r"\$")
