"""The command line. Each command imports its work when it runs, so that `--help` loads no solver."""

import os
import sys
import warnings
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .flags.defaults import DEFAULTS
from .flags.help import GroupedCommand
from .flags.reading import ROLL_OUT, flag_of, reads
from .output.terminal import tell

app = typer.Typer(
    help="Buy things online, for good, with a forecast that may be wrong.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Output = Annotated[Path | None, Option(help="Save the result, as JSON, CSV, .geojson or .gpkg.")]
Decisions = Annotated[Path | None, Option(help="Save why each order was joined or not, as CSV.")]
File = Annotated[Path, Argument(metavar="FILE", help="An instance file, packed or not.")]
Advice = Annotated[
    list[Path] | None, Option(help="A saved result, CSV or JSON. Repeat for several advisers.")
]
Lam = Annotated[float | None, Option(help="How much to distrust the advice, from 0 to 1.")]
Method = Annotated[str | None, Option(help="adaptive, direct, phased, switching, greedy or follow.")]
Rounding = Annotated[str | None, Option(help="guarded, randomized, or none for the fractional solution.")]
Seed = Annotated[int | None, Option(help="Seeds the random choices.")]
Optimum = Annotated[bool, Option("--optimum", help="Also find the offline optimum.")]
TimeLimit = Annotated[float, Option(help="Seconds allowed for an offline optimum.")]
Report = Annotated[Path | None, Option(help="Write a page with a map and charts, as one HTML file.")]
Jobs = Annotated[int, Option(min=0, help="Processes to use; 0 is one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def _solving(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that go to a solver."""
    options = {name: arguments[name] for name in DEFAULTS if arguments.get(name) is not None}
    return options | ({"rounding": None} if options.get("rounding", "").lower() == "none" else {})


def _print_version(wanted: bool) -> None:
    if wanted:
        from pdla_core import __version__

        print(f"steiner-pdla {__version__}")
        raise typer.Exit


@app.callback()
def _before_a_command(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    if sys.stderr.isatty():
        from pdla_core.jit import kernels

        kernels.announcers[:] = [
            cache(lambda: tell("compiling for speed; this can take a minute, and later runs skip it"))
        ]


@app.command(cls=GroupedCommand)
@reads()
def solve(
    reading: dict[str, Any],
    file: File,
    advice: Advice = None,
    lam: Lam = DEFAULTS["lam"],
    method: Method = DEFAULTS["method"],
    rounding: Rounding = DEFAULTS["rounding"],
    seed: Seed = DEFAULTS["seed"],
    optimum: Optimum = False,
    time_limit: TimeLimit = 30,
    plot: Annotated[Path | None, Option(help="Draw the result, as PNG, SVG or PDF.")] = None,
    output: Output = None,
    decisions: Decisions = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Serve a file's requests online. A plain graph is vertex cover."""
    from .commands.solve import solve_file
    from .job import Job
    from .output.files import Outputs

    job = Job(file, reading, advice, _solving(locals()))
    solve_file(job, time_limit if optimum else None, Outputs(plot, output, decisions, report), as_json)


@app.command(cls=GroupedCommand)
@reads(but=("groups", "pairs", "order", "points", "time", "times"))
def simulate(
    reading: dict[str, Any],
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="An instance file. With --state it may be left out.")
    ] = None,
    state: Annotated[
        Path | None, Option(help="Start from what this stream has built and learnt, and from who waits.")
    ] = None,
    advice: Annotated[Path | None, Option(help="Premises as JSON, for an instance that has no map.")] = None,
    runs: Annotated[int, Option(min=1, help="How many futures to draw.")] = 20,
    period: Annotated[
        str | None,
        Option(
            metavar="TIME", help="How long orders come for. By default from today to --until, or 3 years."
        ),
    ] = None,
    uneven_take_up: Annotated[
        float | None,
        Option(
            help="How many times as much the orders of 60 neighbours vary as independent ones. "
            "The default is 25."
        ),
    ] = None,
    uneven_pace: Annotated[
        float | None,
        Option(help="How much the pace varies between seasons, over its mean. The default is 1."),
    ] = None,
    independent: Annotated[
        bool, Option("--independent", help="Draw independent orders, at a steady pace.")
    ] = False,
    lam: Lam = DEFAULTS["lam"],
    seed: Seed = DEFAULTS["seed"],
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None, Option(help="Save each thing's chance of being built, as .geojson, .gpkg, CSV or JSON.")
    ] = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Will it pay, and what will be built? Serve made-up futures of --premises, at several take-ups."""
    from .commands.simulate import OutlookOutputs, simulate_file, simulate_state

    settings: dict[str, Any] = {
        "runs": runs,
        "seed": seed,
        "jobs": jobs,
        "scheduler": scheduler,
        "period": period,
    }
    uneven = {"uneven_take_up": uneven_take_up, "uneven_pace": uneven_pace}
    uneven = {name: value for name, value in uneven.items() if value is not None}
    if independent and uneven:
        raise ValueError(
            "--independent draws even orders, so --uneven-take-up and --uneven-pace cannot be given too"
        )
    settings |= {"uneven_take_up": 1, "uneven_pace": 0} if independent else uneven
    outputs = OutlookOutputs(output, report, as_json)
    if state is not None:
        own = reading | {"advice": advice, "lam": None if lam == DEFAULTS["lam"] else lam}
        for name in (name for name, value in own.items() if value is not None):
            raise ValueError(
                f"with --state, {flag_of(name)} comes from the stream; change it there, with --revise"
            )
        return simulate_state(state, file, settings, outputs)
    if file is None:
        raise ValueError("give FILE, or the --state of a stream")
    simulate_file(file, reading, advice, settings | {"lam": lam}, outputs)


@app.command(cls=GroupedCommand)
@reads()
def compare(
    reading: dict[str, Any],
    file: File,
    advice: Advice = None,
    lam: Lam = DEFAULTS["lam"],
    rounding: Rounding = DEFAULTS["rounding"],
    seed: Seed = DEFAULTS["seed"],
    optimum: Optimum = False,
    time_limit: TimeLimit = 30,
    as_json: Json = False,
) -> None:
    """Put all methods side by side."""
    from .commands.solve import compare_methods
    from .job import Job

    job = Job(file, reading, advice, _solving(locals()))
    compare_methods(job, time_limit if optimum else None, as_json)


@app.command(cls=GroupedCommand)
@reads()
def info(
    reading: dict[str, Any],
    file: File,
    as_json: Json = False,
) -> None:
    """Say what was read, and what was merged or ignored."""
    from .commands.solve import describe_file

    describe_file(file, reading, as_json)


@app.command(cls=GroupedCommand)
@reads(but=("order", *ROLL_OUT))
def backtest(
    reading: dict[str, Any],
    file: File,
    every: Annotated[str, Option(help="The period: hour, day, week or month.")] = "day",
    batch: Annotated[
        str | None, Option(help="A shorter period, whose requests are planned together.")
    ] = None,
    past: Annotated[int, Option(min=1, help="How many earlier periods to learn from.")] = 8,
    lam: Lam = DEFAULTS["lam"],
    time_limit: TimeLimit = 1,
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Would it have saved money? Serve each period of dated requests with advice from earlier ones."""
    from .commands.backtest import backtest_file

    settings = {"batch": batch, "past": past, "lam": lam, "time_limit": time_limit}
    backtest_file(file, reading, every, settings | {"jobs": jobs, "scheduler": scheduler}, report, as_json)


@app.command(cls=GroupedCommand)
@reads(but=("groups", "order", *ROLL_OUT))
def learn(
    reading: dict[str, Any],
    files: Annotated[list[Path], Argument(metavar="FILES...", help="Past instances, oldest first.")],
    output: Annotated[Path, Option(help="Where to save the advice, as JSON or CSV.")],
    strategy: Annotated[
        str, Option(help="auto, forecast, whole, last, regular, erm, mean or likely.")
    ] = "auto",
    decay: Annotated[float, Option(help="For mean: an instance's weight against the next one's.")] = 0.5,
    integral: Annotated[bool, Option("--integral", help="Learn from integral optima, not the LP's.")] = False,
    tune: Annotated[bool, Option(help="Suggest lam by replaying the files.")] = True,
    time_limit: TimeLimit = 30,
    as_json: Json = False,
    groups: Annotated[
        list[Path] | None, Option(help="Groups, as CSV or JSON. Repeat for each past day, oldest first.")
    ] = None,
    every: Annotated[
        str | None, Option(help="Learn from the last eight hours, days, weeks or months of dated requests.")
    ] = None,
) -> None:
    """Learn advice from past instances."""
    from .commands.learn import learn_from_files

    settings = {"decay": decay, "integral": integral, "time_limit": time_limit}
    learn_from_files(files, reading | {"groups": groups}, every, strategy, settings, tune, output, as_json)


@app.command(cls=GroupedCommand)
@reads(but=("groups", "order", "points", "time"))
def stream(
    reading: dict[str, Any],
    state: Annotated[Path, Option(help="The folder that keeps every decision.")],
    file: Annotated[Path | None, Argument(metavar="FILE", help="The costs, or the graph.")] = None,
    advice: Advice = None,
    lam: Lam = None,
    method: Method = None,
    rounding: Rounding = None,
    seed: Seed = None,
    revise: Annotated[
        bool, Option("--revise", help="On a restart: take a new forecast, prices or limit, from now on.")
    ] = False,
) -> None:
    """Answer requests, one JSON line each, and survive a crash.

    A line is {"id": 1, "edge": [u, v]}, or has "sets", "group", "pair" or "client" in place of "edge", or on
    a map "lon" and "lat". A list of requests under "batch" is planned together. A line may have its own
    "penalty", "revenue" or "times", and its "date". With --wait an answer may say "waiting", and "decided"
    lists the earlier orders that a line settled. A line with only a "date" moves the clock.

    With "quote": true a line gets its answer, and changes nothing. {"cancel": ID} withdraws an order.

    FILE gives only the costs or the graph; --root makes a
    plain graph group Steiner, and --pairs none Steiner forest. On a restart, whatever is left out comes from
    the state, though coordinates need FILE.
    """
    from .stream.serving import Invocation, serve

    serve(Invocation(file, reading, advice, _solving(locals()), revise), state, sys.stdin.buffer, sys.stdout)


@app.command(cls=GroupedCommand)
def status(
    state: Annotated[Path, Argument(metavar="STATE", help="The folder of a stream, which may be running.")],
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="The stream's map or graph, if it has moved.")
    ] = None,
    output: Output = None,
    decisions: Decisions = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Where does a stream stand? Its money, who waits, and who was declined but would now pay."""
    from .commands.status import show_status
    from .output.files import Outputs

    show_status(state, file, Outputs(None, output, decisions, report), as_json)


@app.command(name="compile")
def compile_kernels() -> None:
    """Fill the cache of machine code now, so that no later run waits. It takes some minutes."""
    from .commands.compile import fill_cache

    fill_cache()


@app.command()
def demo(
    output: Annotated[Path, Option(help="The folder for the pictures and the report.")] = Path("pdla-demo"),
    network: Annotated[str, Option(help="A topohub key.")] = "backbone/north_america",
    seed: Annotated[int, Option(help="Seeds the costs and the requests.")] = 0,
) -> None:
    """Run a real network with good, bad and no advice. Then plan a roll-out in a made-up town."""
    from .commands.demo import run_demo

    run_demo(output, network, seed)


@app.command()
def reproduce(
    output: Annotated[Path, Option(help="The folder for figures, CSV and trials.")] = Path("pdla-figures"),
    data: Annotated[
        Path | None, Option(help="A folder with the Oregon-1 files, to save the download.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Small instances, two trials and no download.")] = False,
    only: Annotated[list[str] | None, Option(help="Make just this figure. May be repeated.")] = None,
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    seed: Annotated[int, Option(min=0, help="Seeds the instances.")] = 0,
    formats: Annotated[
        list[str] | None, Option("--format", help="png, svg or pdf. May be repeated. The default is png.")
    ] = None,
) -> None:
    """Make the paper's figures, and the same for group Steiner. An interrupted run resumes."""
    from .experiments.reproduce import reproduce_figures

    reproduce_figures(output, data, quick, only or [], jobs, scheduler, seed, formats or ["png"])


def run(arguments: list[str] | None = None) -> None:
    """Run a command. An error ends as one line on standard error."""
    arguments = sys.argv[1:] if arguments is None else arguments
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            command = _command()
            _refuse_repeats(command, arguments)
            status = command(arguments or ["--help"], prog_name="pdla", standalone_mode=False)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 141
        except (KeyboardInterrupt, typer.Abort):
            status = 130
        except Exception as error:
            tell(f"error: {_cause(error)}")
            status = getattr(error, "exit_code", 1)
    if status:
        sys.exit(status)


@cache
def _command() -> Any:
    return typer.main.get_command(app)


def _refuse_repeats(group: Any, arguments: list[str]) -> None:
    """The parser would keep only the last value of a flag that takes one."""
    flags = {
        flag: option
        for option in getattr(group.commands.get(arguments[0] if arguments else ""), "params", [])
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("--")
    }
    given = dict[str, str]()
    words = iter(arguments)
    for word in takewhile("--".__ne__, words):
        flag, equals, value = word.partition("=")
        if (option := flags.get(flag)) is not None:
            value = flag if option.is_flag else value if equals else next(words, "")
            if not option.multiple and given.setdefault(option.name, value) != value:
                raise ValueError(
                    f"{option.opts[0]} takes one value, but has {given[option.name]!r} and {value!r}"
                )


def _cause(error: Exception) -> str:
    if hasattr(error, "format_message"):  # a usage error
        return error.format_message()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, ValueError | ImportError | OSError) else repr(error)
