"""`wpnoma-sim figures`: draws Figures 2 to 10 of the paper."""

import argparse
from contextlib import closing
from pathlib import Path

from scheduler.errors import InputError, printable
from scheduler.runtime.stop_signals import interrupt_on_signals
from scheduler.views.plots.style import require_matplotlib
from sim_radio.cli.progress import Progress
from sim_radio.experiment.processes import usable_cores
from sim_radio.figures import comparisons, convergence, examples
from sim_radio.figures.monte_carlo import run_study, tasks

_EXAMPLES = {
    "fig02-region-similar-users": examples.similar_users_region,
    "fig03-rates-against-t": examples.rates_against_transmit_fraction,
    "fig04-region-near-far": examples.near_far_region,
}
_AVERAGES = {
    "fig05-min-rate-against-power": comparisons.min_rate_against_power,
    "fig06-min-rate-against-users": comparisons.min_rate_against_users,
    "fig07-charging-time": comparisons.charging_time,
    "fig08-energy-efficiency": comparisons.energy_efficiency,
    "fig09-fairness": comparisons.fairness,
    "fig10-greedy-convergence": convergence.convergence,
}
_LIMITS = {"draws": (2, 10_000_000), "seed": (0, 2**64 - 1), "jobs": (1, 1024)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="gets a PNG and a CSV a figure")
    draws = "channel draws a point; Figure 10 takes a twentieth (default: %(default)s)"
    add("--draws", type=int, default=100_000, metavar="N", help=draws)
    add("--seed", type=int, default=0, metavar="S", help="of all the draws (default: 0)")
    add("--jobs", type=int, default=usable_cores(), metavar="N", help="processes (default: cores)")


def run(args: argparse.Namespace) -> int:
    for name, (least, most) in _LIMITS.items():
        if not least <= getattr(args, name) <= most:
            raise InputError(f"--{name} must be from {least} to {most}")
    require_matplotlib()
    args.out.mkdir(parents=True, exist_ok=True)
    for name, draw_example in _EXAMPLES.items():  # first, to find out early if `out` is writable
        draw_example(args.out / name)
    pieces = list(tasks(args.draws, args.seed))
    with interrupt_on_signals(), closing(Progress(len(pieces), always=True)) as progress:
        study = run_study(pieces, args.jobs, progress.advance)
    for name, draw_average in _AVERAGES.items():
        draw_average(args.out / name, study)
    for name in (*_EXAMPLES, *_AVERAGES):
        print(printable(f"{args.out / name}.png and .csv"))
    return 0
