"""The 15 NIST tests on a million bits, and what each generator costs an inventory."""

import time

import numpy as np

from gen2.randomness.generators import GENERATORS
from gen2.randomness.nist import TESTS, run_test, with_defaults
from scenarios import parse, run

TARGET_S = 5


def seconds(work, *arguments):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def nist():
    # This seed's walk has enough cycles, so that no test is skipped.
    bits = np.random.default_rng(1).integers(0, 2, 10**6, np.uint8)
    costs = {name: seconds(run_test, name, bits, with_defaults()) for name in TESTS}
    total = sum(costs.values())
    for name, cost in costs.items():
        print(f"{name:<28}{cost / total:6.1%}")
    print(f"all 15 on 10^6 bits: {total:.3f} s, {total / TARGET_S:.3f} of the {TARGET_S} s target")


def inventories():
    costs = {}
    for name in GENERATORS:
        scenario = parse(
            f'[[tags]]\ncount = 300\ngenerator = "{name}"\n[[steps]]\ndo = "inventory"'
        )
        costs[name] = min(run(scenario, seed=1).wall_s for _ in range(3))
        print(f"inventory of 300 tags with {name:<12}{costs[name] / costs['mprng']:6.1f}× mprng")


if __name__ == "__main__":
    nist()
    inventories()
