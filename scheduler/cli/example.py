"""`fleetrel example`: a made-up fleet, with jobs and models to run on it."""

from importlib import resources
from pathlib import Path

import numpy as np

from ...worker.errors import InputError
from ..store.atomic import writing

# For each part: its Weibull shape, its scale in hours, and its units with each operator.
_PARTS = {
    "actuator": (1.8, 21_000, 120),
    "controller": (0.6, 150_000, 200),
    "fan": (3.2, 9_000, 160),
    "pump": (2.4, 6_500, 180),
    "sensor": (1.0, 260_000, 500),
    "valve": (1.0, 420_000, 600),
}
_HARSH_LIFE = 0.7  # of the life at an inland site
# For each component of a truck: its Weibull shape and scale, and the hours at which it is replaced unfailed.
_COMPONENTS = {
    "alternator": (2.8, 6_000, 8_000),
    "injector": (1.0, 14_000, np.inf),
    "starter": (2.0, 9_000, 12_000),
}


def _fleet(hours_ago: float) -> str:
    random = np.random.RandomState(7)  # This generator never changes.
    lines = ["serial,part,operator,site,hours,status"]
    for part, (shape, scale, units) in _PARTS.items():
        for operator in ("north", "south"):
            coastal = random.rand(units) < 0.4
            life = scale * np.where(coastal, _HARSH_LIFE, 1) * random.weibull(shape, units)
            served = random.uniform(500, 10_000, units) - hours_ago
            for harsh, age, failed in zip(coastal, np.ceil(np.minimum(life, served)), life < served):
                site, status = "coastal" if harsh else "inland", "failed" if failed else "running"
                lines.append(f"SN{len(lines):05},{part},{operator},{site},{age:.0f},{status}")
    return "\n".join(lines) + "\n"


def _repairs() -> str:
    random, lines = np.random.RandomState(8), ["id,hours,status"]
    for number in range(1, 26):
        end = random.randint(6000, 12_000)
        ages = 4000 * np.cumsum(random.exponential(size=40)) ** (1 / 1.5)
        lines += [f"C{number:02},{age:.0f},1" for age in np.ceil(ages[ages < end])] + [
            f"C{number:02},{end},0"
        ]
    return "\n".join(lines) + "\n"


def _trucks() -> dict[str, str]:
    """A register, work orders and meter readings, as three systems would export them."""
    random, first_day, last_day = np.random.RandomState(9), np.datetime64("2018-01-01"), 2556
    assets, orders, meters = ["truck,model,commissioned,retired"], [], ["truck,read_on,engine_hours"]
    for number in range(1, 61):
        truck, start, per_day = f"T{number:03}", random.randint(0, 1800), random.uniform(6, 14)
        end = random.randint(start + 300, last_day) if number % 10 == 0 else last_day
        retired = first_day + end if end < last_day else ""
        assets.append(f"{truck},{'tipper' if number % 2 else 'tractor'},{first_day + start},{retired}")
        meters += [
            f"{truck},{first_day + day},{per_day * (day - start):.0f}"
            for day in (*range(start + 91, end, 91), end)
        ]
        for component, (shape, scale, limit) in _COMPONENTS.items():
            day = start
            while True:
                life = scale * random.weibull(shape)
                day += int(np.ceil(min(life, limit) / per_day))
                if day > end:
                    break
                # Before 2020 the log has every replacement, but not its reason.
                kind = "breakdown" if life < limit and day > 730 else "planned"
                orders.append((day, f"{truck},{component},{first_day + day},{kind}"))
    log = ["truck,component,finished,order_type", *(line for _, line in sorted(orders))]
    tables = {"truck_assets.csv": assets, "truck_orders.csv": log, "truck_meters.csv": meters}
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


def write_example(folder: Path) -> list[str]:
    """Write the files, never over different ones, and return what to tell the user."""
    shipped = resources.files("fleetrel.scheduler.cli") / "examples"
    files = {"fleet.csv": _fleet(0), "fleet_last_month.csv": _fleet(300), "repairs.csv": _repairs()}
    files |= _trucks()
    files |= {
        each.name: each.read_text("utf-8") for each in sorted(shipped.iterdir(), key=lambda each: each.name)
    }
    if folder.is_file():
        raise InputError(str(folder), "this is a file, and a folder is needed")
    for name, text in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise InputError(
                str(folder / name),
                "this file exists and differs from the example, so nothing was written",
                "Choose another folder.",
            )
    for name, text in files.items():
        with writing(folder / name) as path:
            path.write_bytes(text.encode())
    return [
        f"Wrote made-up examples to {folder}: {', '.join(files)}.",
        f"Try: fleetrel run {folder / 'nightly.toml'} --report",
    ]
