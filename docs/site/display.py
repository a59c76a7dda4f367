"""The hidden first cell of each page. It keeps tables short, and progress bars and the paths of files out."""

import io
import logging
import warnings

import matplotlib.pyplot as plt
import pandas as pd
from IPython import get_ipython
from IPython.display import Image, display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl import QtlpplWarning


def show_warning(message: Warning, category: type, *_: object, **__: object) -> None:
    if issubclass(category, QtlpplWarning):
        print(f"QtlpplWarning: {message}")


def is_shown(message: dict) -> bool:
    return "image/png" in message["content"].get("data", {})


def show_figure(figure: Figure) -> None:
    """Once, where Jupyter would show a plot's returned value and then the plot."""
    picture = io.BytesIO()
    figure.savefig(picture, dpi=100, bbox_inches="tight")
    plt.close(figure)
    display(Image(picture.getvalue()))


shell = get_ipython()
shell.display_formatter.ipython_display_formatter.for_type(Figure, show_figure)
shell.display_formatter.ipython_display_formatter.for_type(Axes, lambda ax: show_figure(ax.figure))
shell.display_pub.register_hook(lambda message: message if is_shown(message) else None)
warnings.showwarning = show_warning
logging.disable(logging.WARNING)
plt.rcParams["figure.constrained_layout.use"] = True
pd.set_option("display.float_format", "{:.2f}".format, "display.max_rows", 16, "display.min_rows", 6)
pd.set_option("display.max_columns", 30)
