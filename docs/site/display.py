"""The hidden first cell of each page. It keeps tables short, and progress bars and the paths of files out."""

import logging
import warnings

import matplotlib.pyplot as plt
import pandas as pd
from IPython import get_ipython
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtlppl import QtlpplWarning


def show_warning(message: Warning, category: type, *_: object, **__: object) -> None:
    if issubclass(category, QtlpplWarning):
        print(f"QtlpplWarning: {message}")


def is_shown(message: dict) -> bool:
    return "image/png" in message["content"].get("data", {})


def hide(result: object) -> None:
    """A plot is drawn as its cell ends, so the value that it returns need not show."""


shell = get_ipython()
for kind in (Axes, Figure):
    shell.display_formatter.ipython_display_formatter.for_type(kind, hide)
shell.display_pub.register_hook(lambda message: message if is_shown(message) else None)
warnings.showwarning = show_warning
logging.disable(logging.WARNING)
plt.rcParams["figure.constrained_layout.use"] = True
pd.set_option("display.float_format", "{:.2f}".format, "display.max_rows", 16, "display.min_rows", 6)
pd.set_option("display.max_columns", 30)
