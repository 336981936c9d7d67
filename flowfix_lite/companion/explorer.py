"""A slider that computes live in Jupyter, and flips through ready frames on a static page."""

import html
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure

from .._parallel import someone_is_watching
from . import style

_FLIP = (
    "const box=this.closest('.flowfix-explorer'),frames=box.querySelectorAll('img');"
    "frames.forEach((frame,i)=>frame.hidden=i!=this.value);"
    "box.querySelector('output').value=this.ariaValueText=frames[this.value].dataset.value"
)


def explore(
    draw: Callable[[Figure, float], None],
    label: str,
    values: Sequence[float],
    start: float,
    note: str = "",
    simulate: Callable[[Figure, float], None] | None = None,
) -> None:
    """Show `draw(figure, value)` under a slider that begins at `start`, which `note` describes.

    `simulate(figure, value)` adds to the picture when a button is pressed, in Jupyter only.
    """
    values = sorted({*values, start})
    names = [f"{value:g}" + (f" ({note})" if note and value == start else "") for value in values]

    def render(value: float, simulated: bool = False) -> bytes:
        figure, png = Figure(figsize=(6.4, 3.6), layout="compressed"), io.BytesIO()
        draw(figure, value)
        if simulated and simulate:
            simulate(figure, value)
        figure.savefig(png, format="png", dpi=130)
        return png.getvalue()

    live = _live(render, label, dict(zip(names, values, strict=True)), start, bool(simulate))
    bundle = live._repr_mimebundle_() | {"text/plain": f"Explorer: {label}"}
    if not someone_is_watching():
        frames = dict(zip(names, map(render, values), strict=True))
        bundle["text/html"] = _static(label, frames, values.index(start))
    display(bundle, raw=True)


def _live(
    render: Callable[..., bytes], label: str, options: dict[str, float], start: float, button: bool
) -> Any:
    slider = widgets.SelectionSlider(
        options=list(options.items()),
        value=start,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "36rem", "max_width": "100%"},
    )
    picture = widgets.Image(value=render(start), layout={"width": "40rem", "max_width": "100%"})
    run, status = widgets.Button(description="Simulate"), widgets.Label()

    def update(simulated: bool) -> None:
        run.disabled, status.value = True, "Simulating…" if simulated else ""
        try:
            picture.value, status.value = render(slider.value, simulated), ""
        except Exception as error:  # Jupyter would hide it in its log
            status.value = f"{type(error).__name__}: {error}"
        finally:
            run.disabled = False

    slider.observe(lambda _: update(False), "value")
    run.on_click(lambda _: update(True))
    return widgets.VBox([slider, widgets.HBox([run, status] if button else [status]), picture])


def _static(label: str, frames: dict[str, bytes], shown: int) -> str:
    pictures = "".join(
        style.image(
            png,
            f"The explorer's plot with {label} at {name}",
            f'data-value="{html.escape(name)}"' + ("" if index == shown else " hidden"),
        )
        for index, (name, png) in enumerate(frames.items())
    )
    return (
        f'<div class="flowfix-explorer"><label>{html.escape(label)} <input type="range" min="0" '
        f'max="{len(frames) - 1}" value="{shown}" autocomplete="off" oninput="{_FLIP}"></label> '
        f"<output>{html.escape(list(frames)[shown])}</output>{pictures}</div>"
    )
