"""Grids of small panels, and logarithmic axes with plain numbers."""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
GREY = "#999999"
MOST_PANELS = 60


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def panel_grid(count: int, title: str, x_label: str, y_label: str, share_y: bool = True) -> tuple[Figure, list[Any]]:
    """At most MOST_PANELS; the title says so if that is not all."""
    shown = min(count, MOST_PANELS)
    columns = min(shown, 3 if shown <= 9 else 4 if shown <= 24 else 6)
    rows = math.ceil(shown / columns)
    figure = Figure((max(2.5 * columns, 5.5) + 0.5, 2.0 * rows + 1.1), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True, sharey=share_y, squeeze=False).flat)
    for number in range(shown, len(panels)):
        panels[number].remove()
        panels[number - columns].xaxis.set_tick_params(labelbottom=True)
    figure.suptitle(title + f" (the first {shown} of {count})" * (shown < count), size=10.5)
    figure.supxlabel(x_label, size=9)
    figure.supylabel(y_label, size=9)
    return figure, panels[:shown]


def logarithmic(axes: Any, which: str = "xy") -> None:
    """Call it after plotting. Matplotlib's own labels are mathematical text, which the house style turns off."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        decades = math.log10(high / low) if 0 < low < high else 1
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=12 if decades < 2 else 7))
        axis.set_major_formatter(FuncFormatter(_plain_number))
        axis.set_minor_formatter(NullFormatter())


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _plain_number(value: float, _position: int) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    mantissa, exponent = f"{value:.0e}".split("e")
    power = power_of_ten(int(exponent))
    return power if mantissa == "1" else f"{mantissa}×{power}"


def site_code(network: str | None, station: str, location: str | None = None) -> str:
    return ".".join(filter(None, (network, station, location)))
