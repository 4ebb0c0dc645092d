"""What the parameters of this package's public functions mean."""

TEXTS = {
    "instance": "An `Instance`, such as `load` returns.",
    "past_instances": "Instances of one problem, oldest first.",
    "strategy": "`auto`, `forecast`, `last`, `regular`, `erm`, `mean` or `likely`. See docs/choosing.md.",
    "decay": "For `mean`: an instance's weight against the next one's.",
    "integral": "Whether to learn from whole optima, and not the LP's.",
    "time_limit": "Seconds for each offline optimum.",
    "floor": "The least λ, which keeps the worst case bounded.",
    "candidates": "The values of λ to try.",
    "options": "They go to the problem's solver.",
    "every": "The period: `hour`, `day`, `week` or `month`.",
    "batch": "A shorter period, whose requests are planned together.",
    "past": "How many earlier periods to learn from.",
    "jobs": "How many processes share the work, or 0 for one on each core.",
    "scheduler": "The address of a Dask scheduler to run on.",
    "premises": "The `Premises` to draw orders from. With None they are the instance's own.",
    "runs": "How many futures to draw.",
    "uneven_take_up": "How many times as much a neighbourhood's orders vary as independent ones would.",
    "uneven_pace": "The standard deviation of the pace between twelve seasons, over its mean.",
    "period": "How long the orders come for, such as '3 years'. With None it goes by the sales curve, or "
    "runs from today to `until`, or is 3 years.",
    "returns": "The result of the problem's solver.",
    "returns in learn": "Advice for the next instance, as values by label.",
    "returns in tune": "The λ, its bounds, and the cost at each λ that was tried.",
    "returns in backtest": "Each period's costs, and the saving in all.",
    "returns in simulate": "The profit at each take-up, and each thing's chance of being built.",
}
