"""The verdict's cost in single advices, and how it grows with the runs: python -m benchmarks.verdict

The runs are simulated, of the demo's antibody: 14 samples each, with two limits, a window and shifts.
"""

import statistics
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from harvest_desktop import use_one_math_thread

SAMPLES, HISTORY, COUNTS, TARGET = 14, 3, (25, 50), 150


def timed(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def main():
    use_one_math_thread()
    from harvest_desktop.analysis.strategies import compare_strategies
    from harvest_desktop.bundled import RESOURCES
    from harvest_desktop.files.product_file import read_product
    from harvest_desktop.model.batch import Batch, Sample
    from harvest_desktop.planning.advice import Request
    from harvest_desktop.planning.advisor import advise
    from harvest_desktop.program.demo_cultures import simulated_readings

    def runs(product, label, count):
        """Each label has runs of its own, so that nothing learned earlier is found in a cache."""
        return [
            Batch(
                name := f"B-{label}{number}",
                tuple(
                    Sample(24 * day, readings=simulated_readings(product, name, 24 * day))
                    for day in range(1, SAMPLES + 1)
                ),
                start=datetime(2026, 1, 5, 8, tzinfo=UTC) + timedelta(days=number),
            )
            for number in range(count)
        ]

    demo = read_product(RESOURCES / "demo/antibody.toml")
    plain = replace(demo, min_hours=0, calendar=None, costs=replace(demo.costs, exception_cost=None))
    for title, product in (("With its window and shifts", demo), ("Without them", plain)):
        singles = []
        for hours in range(24, 24 * SAMPLES, 24):
            *history, batch = runs(product, f"{title}{hours}", HISTORY + 1)
            singles.append(timed(advise, Request(product, tuple(history), batch.until(hours))))
        one = statistics.median(singles)
        print(f"{title}: one advice takes {1000 * one:.0f} ms (the median over a run)")
        for count in COUNTS:
            seconds = timed(compare_strategies, product, runs(product, f"{title}-{count}-", count), HISTORY)
            target = f" (target: at most {TARGET})" * (count == COUNTS[0])
            print(f"  {count} runs: {seconds:.1f} s, or {seconds / one:.0f} advices{target}")


if __name__ == "__main__":
    main()
