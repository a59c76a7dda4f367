"""Turn items into HTML. All text is escaped here, and nothing on the page refers outside it."""

import base64
import io
from collections.abc import Mapping, Sequence
from contextlib import closing
from html import escape
from importlib.resources import files
from itertools import chain
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from qtlppl.inference.result_kind import Picture, ReportItem, Table
from qtlppl.models.interval.scan import interval_mapping
from qtlppl.processes import as_finished, can_fork
from qtlppl.progress import with_progress

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DPI = 110


class Verdict(NamedTuple):
    text: str
    trusted: bool


def render(
    title: str,
    headline: str,
    verdicts: Sequence[Verdict],
    sections: Mapping[str, Sequence[ReportItem]],
    progressbar: bool,
    cores: int = 1,
) -> str:
    """The first section follows the verdicts without a heading."""
    filled = {heading: items for heading, items in sections.items() if items}
    links = "".join(f'<a href="#part{k}">{escape(heading)}</a> ' for k, heading in enumerate(filled) if k)
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title>",
        f"<style>\n{files(__package__).joinpath('style.css').read_text('utf-8')}</style></head><body>",
        f'<h1>{escape(title)}</h1><nav>{links}</nav><p class="headline">{escape(headline)}</p>',
        *(f'<p class="{"trusted" if trusted else "doubtful"}">{escape(text)}</p>' for text, trusted in verdicts),
    ]
    images = _images([item for item in chain(*filled.values()) if isinstance(item, Picture)], progressbar, cores)
    for k, (heading, items) in enumerate(filled.items()):
        parts += [(f'<h2 id="part{k}">{escape(heading)}</h2>' if k else ""), *(_item(item, images) for item in items)]
    return "\n".join([*parts, "</body></html>\n"])


def _images(pictures: list[Picture], progressbar: bool, cores: int) -> dict[int, str]:
    """By the `id` of the picture. The largest take longest, and so go first."""
    pictures = sorted(pictures, key=lambda picture: -picture.size[0] * picture.size[1])
    numbers, cores = range(len(pictures)), cores if can_fork() else 1
    with closing(as_finished(lambda number: _picture(pictures[number]), numbers, cores, "fork")) as drawn:
        return {id(pictures[k]): image for k, image in with_progress(drawn, "Drawing", len(pictures), progressbar)}


def _item(item: ReportItem, images: Mapping[int, str]) -> str:
    if isinstance(item, str):
        return f"<p>{escape(item)}</p>"
    body = _table(item) if isinstance(item, Table) else images[id(item)]
    return f"<figure>{body}<figcaption>{escape(item.caption)}</figcaption></figure>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    head = row("th", table.rows.columns) if "".join(table.rows.columns).strip() else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in table.rows.itertuples(index=False))}</table>"


def _picture(picture: Picture) -> str:
    figure, image = Figure(figsize=picture.size, dpi=_DPI, layout="constrained"), io.BytesIO()
    picture.draw(figure, **({} if picture.scan_of is None else {"scan": interval_mapping(**picture.scan_of)}))
    # With a layout engine in place, saving would draw everything twice.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(image, format="png", dpi="figure", metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return f'<img src="{source}" alt="{escape(picture.caption)}">'
