"""`fleetrel plot`: writes one figure of a run."""

from pathlib import Path

from ...worker.errors import InputError, nearest, quoted
from ..analyses.catalog import contributions
from ..presentation.figures import render
from ..presentation.page_parts import PlotKind
from ..presentation.plot_style import NothingToPlot
from ..presentation.run_view import RunView
from ..store.atomic import writing
from ..store.job_store import JobStore

PLOTS = {kind.name: kind for kind in contributions("pages", PlotKind)}


def write_plot(
    store: JobStore, run_id: str | None, kind: str | None, subjects: dict[str, str | None], out: Path
) -> None:
    """Write one figure to `out`. `subjects` has the population, model and system that the user has named, if any."""
    form = out.suffix.lower().lstrip(".")
    if form not in ("png", "svg"):
        raise InputError(str(out), "a figure's name must end in .png or .svg")
    if kind is not None and kind not in PLOTS:
        raise InputError("plot", f"there is no plot {quoted(kind)}", nearest(kind, PLOTS))

    view, known = RunView(store, run_id), {each.subject.key: each.subject for each in PLOTS.values()}
    named = {key: known[key].checked(view, name) for key, name in subjects.items() if name is not None}
    kinds = (
        [PLOTS[kind]] if kind else [each for each in PLOTS.values() if each.subject.key in named or not named]
    )
    causes = []
    for each in kinds:
        key = each.subject.key
        for name in [named[key]] if key in named else each.subject.names(view)[:50]:
            try:
                image = render(each, view, name, form)
            except NothingToPlot as cause:
                causes.append(f"there is no {each.name} plot of {quoted(name)}: {cause}")
                continue
            with writing(out) as path:
                path.write_bytes(image)
            return
    raise InputError(
        str(store.folder), causes[0] if causes else f"this run has no {kinds[0].subject.key} to plot"
    )
