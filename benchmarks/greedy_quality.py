"""How near `greedy` comes to `exhaustive` where no sorting rule is optimal. Nothing is timed."""

import numpy as np

from tests.scheduler.solver.lossy_cells import MODELS, greedy_over_exhaustive

CELLS = 1000


def main() -> None:
    print(f"greedy's minimum rate over exhaustive's, {CELLS} cells of 2 to 6 users (target 0.98)")
    print(f"  {'':<28}{'cells':>6}{'mean':>9}{'median':>9}{'p5':>9}{'p1':>9}{'worst':>9}")
    for scheme in ("sum-shared", "equal-shared"):
        for name, model in MODELS.items():
            ratios = greedy_over_exhaustive(scheme, model, CELLS)
            figures = [ratios.mean(), *np.percentile(ratios, [50, 5, 1, 0])]
            shown = "".join(f"{figure:9.4f}" for figure in figures)
            print(f"  {scheme + ', ' + name:<28}{len(ratios):6}{shown}")


if __name__ == "__main__":
    main()
