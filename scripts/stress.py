"""Holds the event walks against the chain methods, on random models that are full of rare modes, strikes and causes.

Usage: stress.py NINES [FIRST_SEED LAST_SEED]

Each model is run twice: with exponential repairs, for the truth, and with Weibull repairs of nearly shape 1, which are
as good as those but send it to the event walks.
"""

import concurrent.futures
import json
import math
import os
import pathlib
import random
import subprocess
import sys
import tempfile
from typing import Any

NEARLY_EXPONENTIAL = 'law = "weibull", shape = 1.000000001, '
TRUTH_ERROR, ERROR, SECONDS = 0.004, 0.02, 2

Report = dict[str, Any]


def oddity(draw: random.Random, law: str, mean: float, need: int, types: int) -> list[str]:
    """The keys of a type's repair, and of at most one rare thing that can befall it."""
    chance = 10 ** -draw.uniform(1, 7)
    repair = f"repair = {{ {law}mean = {mean} }}"
    slow = f"repair = {{ {law}mean = {mean * 10 ** draw.uniform(0.7, 2.3)} }}"
    victims = f'to = "u{draw.randrange(types)}", count = {draw.randint(1, 3)}'
    standby = [repair, f"active = {need}", f"dormancy = {draw.choice([0, 0.3])}"]

    def mode(keys: str) -> list[str]:
        return [f"modes = [{{ probability = {1 - chance}, {repair} }}, {{ probability = {chance}, {keys} }}]"]

    return draw.choice(
        [
            [repair],
            mode(slow),
            mode(f'{repair}, found_by = "look"'),
            mode(f'{slow}, found_by = "look"'),
            mode(f"{repair}, propagates = [{{ {victims} }}]"),
            [repair, f"propagates = [{{ {victims}, probability = {chance**0.5} }}]"],
            [repair, f"common_cause = {chance**2}"],
            standby,
            [*standby, f"fails_to_start = {chance**0.5}"],
        ]
    )


def model(seed: int, law: str) -> tuple[str, list[str]]:
    """Its text, and the options that name a measure."""
    draw = random.Random(seed)
    types = draw.choice([1, 2, 2, 3])
    size = draw.choice(["1", "1", "2", "3", '"unlimited"'])
    discipline = draw.choice(["fcfs", "fcfs", "fcfs", "priority", "priority-nonpreemptive", "shared"])
    load = draw.choice([0.003, 0.03, 0.1, 0.3])
    up = draw.choice([" and ", " and ", " or "]).join(f"u{t}" for t in range(types))
    lines = [
        f'up = "{up}"',
        f'crews.shop = {{ size = {size}, discipline = "{discipline}" }}',
        f"inspections.look.every = {10 ** draw.uniform(0.5, 2.5):.3g}",
    ]
    for t in range(types):
        need = draw.choice([1, 3, 9, 31])
        count = need + draw.choice([1, 2, 3, 5, 8] if types < 3 else [1, 2, 3, 4])
        mean = 10 ** draw.uniform(-0.5, 1)
        lines += [f"[components.u{t}]", f"count = {count}", f"need = {need}", 'crew = "shop"']
        lines += [f"priority = {draw.randrange(3)}", f"life.rate = {load * 10 ** -draw.uniform(0, 1.5) / count / mean}"]
        lines += oddity(draw, law, mean, need, types)
    mission = ["--measure", "unreliability", "--time", f"{10 ** draw.uniform(1, 3.5):.4g}"]
    return "\n".join(lines), draw.choice([mission, ["--measure", "unavailability"]])


def run(seed: int, law: str, error: float) -> Report:
    text, measure = model(seed, law)
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "model.toml")
        path.write_text(text)
        options = f"--json --threads 1 --seed {seed} --rel-error {error} --max-seconds {SECONDS}".split()
        command = [sys.argv[1], "run", str(path), *measure, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(f"seed {seed}: {done.stderr}")
    report = json.loads(done.stdout)
    return {**report["results"][0], "choice": report["choice"]}


def compare(seed: int) -> tuple[bool, float] | None:
    """Whether it converged, and by how many standard errors it is off. Nothing if the model tests no event walk."""
    truth = run(seed, "", TRUTH_ERROR)
    if not truth["converged"] or "branches" in truth["choice"] or not 0 < truth["estimate"] < 0.5:
        return None
    result = run(seed, NEARLY_EXPONENTIAL, ERROR)
    if result["method"] == "exact":
        return None
    if not result["std_error"]:
        return False, math.nan
    z = (result["estimate"] - truth["estimate"]) / math.hypot(result["std_error"], truth["std_error"])
    if abs(z) > 4:
        state = "converged" if result["converged"] else "not converged"
        print(f"seed {seed}: {result['estimate']:.4g} for {truth['estimate']:.4g}, z = {z:.1f}, {state}", flush=True)
    return result["converged"], z


def main() -> None:
    if len(sys.argv) not in (2, 4):
        sys.exit(__doc__)
    first, last = map(int, sys.argv[2:] or ("1", "800"))
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        found = [one for one in pool.map(compare, range(first, last + 1)) if one is not None]
    print("\n| results | number | cover the truth | beyond 4 standard errors |\n|---|---|---|---|")
    for name, wanted in (("converged", True), ("not converged", False)):
        scores = [abs(z) for converged, z in found if converged == wanted]
        print(f"| {name} | {len(scores)} | {sum(z < 1.97 for z in scores)} | {sum(z > 4 for z in scores)} |")


if __name__ == "__main__":
    main()
