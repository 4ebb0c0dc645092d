"""`--help`: the options grouped by task, and an example at the end."""

from typing import Any

from typer.core import TyperCommand

from pdla_datasets.reading import DESCRIBED, FILES, MAPS, MONEY, REQUESTS, THINGS

# The options that are the command's own. Those for reading say their tasks where they are declared.
TASKS = {
    REQUESTS: "every batch past",
    "Made-up futures": "runs period uneven_take_up uneven_pace independent",
    THINGS: "",
    MONEY: "",
    "A running stream": "state revise",
    "How to decide": "advice lam method rounding seed strategy decay integral tune optimum time_limit",
    "What to write": "output report plot decisions as_json",
    MAPS: "",
    FILES: "",
}
TOWN = "examples/streets.geojson --root examples/depot.csv"
EXAMPLES = {
    "solve": f"{TOWN} --points examples/addresses.csv --report plan.html",
    "simulate": f"{TOWN} --premises examples/premises.csv --take-up 0.4 --revenue 70",
    "compare": "examples/links.csv --groups examples/groups.csv --optimum",
    "info": "examples/links.csv",
    "backtest": f"{TOWN} --points examples/addresses.csv --every day --time-limit 0.2",
    "learn": "examples/old_links.csv examples/links.csv --output advice.json",
    "stream": "examples/links.csv --state state < requests.jsonl",
    "status": "state --report status.html",
}


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {p.name: record for p in self.get_params(ctx) if (record := p.get_help_record(ctx))}
        arguments = " ".join(p.name or "" for p in self.params if p.param_type_name == "argument")
        for title, names in ({"Arguments": arguments} | TASKS).items():
            for_reading = [name for name, described in DESCRIBED.items() if described.task == title]
            if rows := [records.pop(name) for name in (*for_reading, *names.split()) if name in records]:
                with formatter.section(title):
                    formatter.write_dl(rows)
        with formatter.section("Other options"):
            formatter.write_dl(list(records.values()))

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"\nExample:\n  pdla {self.name} {EXAMPLES[self.name or '']}\n")
