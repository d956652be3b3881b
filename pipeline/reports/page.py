"""One self-contained HTML page, with its figures also saved as files."""

import base64
import io
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from pipeline import __version__
from pipeline.installation import versions
from pipeline.reports.style import GREY
from pipeline.runtime.cache import Cache
from pipeline.runtime.outputs import PAGE_DPI, SIMULATED, Outputs
from pipeline.runtime.terminal import Terminal

FEWEST_IN_CONTENTS = 4
NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")  # in UTF-8

# A call that makes a figure can be looked up in the cache, and the figure cannot.
Drawing = Figure | Callable[[], Figure]


@dataclass(frozen=True)
class Page:
    """A template that extends base.html, and what fills it."""

    template: str
    title: str
    verdict: str  # the opening sentence
    context: Mapping[str, Any] = field(default_factory=dict)
    # By file name, which must be ours and never users' text. A ready PNG will do too.
    figures: Mapping[str, Drawing | bytes] = field(default_factory=dict)
    doubts: Sequence[str] = ()  # the ways in which the verdict may flatter
    notes: Sequence[str] = ()


def pictures(drawing: Drawing, simulated: bool, dpi: int = PAGE_DPI) -> dict[str, bytes]:
    """Returns "png" at `dpi`, "svg", and the PNG for the "page". The slow layout is solved once."""
    figure, svg = drawing() if callable(drawing) else drawing, io.BytesIO()
    pngs = {resolution: io.BytesIO() for resolution in (dpi, PAGE_DPI)}
    engine, box = figure.get_layout_engine(), None
    solved = isinstance(engine, ConstrainedLayoutEngine)
    if simulated:
        side = "top" if solved else "bottom"  # under a figure that has no margin to spare
        figure.text(0.995, 0, "Simulated data", ha="right", va=side, color=GREY, size=8)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names may be in any script
        if engine and solved:
            engine.execute(figure)
            box = figure.get_tightbbox().padded(0.1)
        figure.set_layout_engine(None)
        for resolution, png in pngs.items():
            figure.savefig(png, format="png", dpi=resolution, bbox_inches=box)
        figure.savefig(svg, format="svg", bbox_inches=box, metadata={"Date": None})
    return {
        "png": pngs[dpi].getvalue(),
        "svg": NOT_IN_XML.sub(b"?", svg.getvalue()),
        "page": pngs[PAGE_DPI].getvalue(),
    }


def with_contents(body: str) -> Markup:
    """Puts a table of contents before the first heading. Users' text is escaped by now."""
    opening, *sections = body.split("<h2>")
    if len(sections) < FEWEST_IN_CONTENTS:
        return Markup(body)
    links = " ".join(
        f'<a href="#part-{number}">{section.partition("</h2>")[0]}</a>'
        for number, section in enumerate(sections, 1)
    )
    rest = "".join(f'<h2 id="part-{n}">{section}' for n, section in enumerate(sections, 1))
    return Markup(
        f'{opening}<nav aria-label="Contents"><strong>Contents</strong> {links}</nav>\n{rest}'
    )


def cell_text(value: Any) -> str:
    """A table cell: numbers to three significant figures, and a dash for a missing one."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    return str(value)


def write_report(page: Page, outputs: Outputs, cache: Cache | None = None) -> None:
    """Writes report.html and figures/."""
    folder, simulated, images = outputs.folder, outputs.simulated, {}
    look = simulated, outputs.dpi
    calls = {name: (each, *look) for name, each in page.figures.items() if callable(each)}
    steps = dict(zip(calls, cache.steps(pictures, [*calls.values()]), strict=True)) if cache else {}
    for name, figure in page.figures.items():
        if isinstance(figure, bytes):
            files = {"png": figure, "page": figure}
        else:
            files = steps[name]() if name in steps else pictures(figure, *look)
        (folder / "figures").mkdir(exist_ok=True)
        for kind in files.keys() - {"page"}:
            (folder / "figures" / f"{name}.{kind}").write_bytes(files[kind])
        images[name] = base64.b64encode(files["page"]).decode()
    environment = Environment(
        loader=PackageLoader("pipeline.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell_text
    environment.filters["with_contents"] = with_contents
    environment.globals["images"] = images
    html = environment.get_template(page.template).render(
        page.context,
        title=page.title,
        verdict=page.verdict,
        doubts=page.doubts,
        notes=page.notes,
        simulated=simulated,
        config=(folder / "config.yaml").read_text(encoding="utf-8"),
        versions={"tiltcast": __version__} | versions(),
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def point_to_report(terminal: Terminal, outputs: Outputs) -> None:
    if outputs.simulated:
        terminal.say(SIMULATED)
    terminal.say(f"Report: {outputs.folder / 'report.html'}")


def publish(page: Page, terminal: Terminal, outputs: Outputs) -> None:
    write_report(page, outputs)
    point_to_report(terminal, outputs)
