"""`gen2 sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.run import AsJson, Seed, Settings, Source

Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeat it for a grid."),
]
Repeat = Annotated[int, typer.Option(metavar="N", help="Runs of each, with seeds counting up.")]
Csv = Annotated[Path | None, typer.Option(metavar="F", help="Write a row for each run.")]
Summary = Annotated[
    Path | None, typer.Option(metavar="F", help="Write CSV of the means and their intervals.")
]
Report = Annotated[Path | None, typer.Option(metavar="F.html", help="Write a report with plots.")]
Show = Annotated[str, typer.Option(metavar="A,B", help="The measures to show and to plot.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes; by default one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
]
Restart = Annotated[
    bool, typer.Option("--restart", help="Discard the rows of an interrupted sweep.")
]


def register(app: typer.Typer) -> None:
    app.command("sweep")(sweep)


def sweep(
    source: Source,
    vary: Vary = None,
    repeat: Repeat = 1,
    settings: Settings = None,
    seed: Seed = None,
    csv: Csv = None,
    summary: Summary = None,
    report: Report = None,
    as_json: AsJson = False,
    show: Show = "",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
) -> None:
    """Run a scenario for every combination of some keys' values.

    If it is interrupted, the same command resumes it from beside its CSV file or report.
    """
    from gen2.errors import UsageError
    from scenarios import loading
    from scenarios.sweeps.conduct import Options, conduct
    from scenarios.sweeps.grid import Axis, Grid

    fixed = _fixed(settings, seed)
    axes = [Axis.parse(text) for text in vary or ()]
    grid = Grid.build(lambda varied: loading.load(source, {**fixed, **varied}), axes, repeat)
    if not all(point.scenario.steps for point in grid.points):
        raise UsageError(f'{source}: steps: there are none; add [[steps]] with do = "inventory"')
    options = Options(csv, summary, report, as_json, _listed(show), jobs, scheduler, restart)
    raise typer.Exit(conduct(grid, options, Path(source)))


def _fixed(settings: list[str] | None, seed: int | None) -> dict[str, object]:
    from scenarios.overrides import split_assignment

    fixed: dict[str, object] = dict(map(split_assignment, settings or ()))
    return fixed if seed is None else fixed | {"seed": seed}


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
