"""`fleetrel example`: a made-up fleet, with jobs and models to run on it."""

import heapq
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
# For each part of an aircraft: its Weibull shape and scale, the hours between overhauls, and the cost of a repair.
_ROTABLES = {
    "display": (1.0, 9_000, np.inf, 5_000),
    "generator": (3.0, 4_000, 4_500, 24_000),
    "valve": (1.3, 3_500, np.inf, 2_500),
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


def _loaders() -> dict[str, str]:
    """A register and a log of breakdowns. The quarry doubles a loader's rate, and each has a factor of its own."""
    random, first_day, last_day = np.random.RandomState(11), np.datetime64("2018-01-01"), 2556
    assets, repairs = ["loader,site,commissioned"], []
    for number in range(1, 201):
        loader, start, in_quarry = f"L{number:03}", random.randint(0, 1800), random.rand() < 0.3
        assets.append(f"{loader},{'quarry' if in_quarry else 'yard'},{first_day + start}")
        multiplier = (2 if in_quarry else 1) * random.gamma(1.5, 1 / 1.5)
        ages = 1100 * (np.cumsum(random.exponential(size=60)) / multiplier) ** (1 / 1.3)
        repairs += [(int(day), loader) for day in np.unique(start + np.ceil(ages)) if day <= last_day]
    log = ["loader,repaired", *(f"{loader},{first_day + day}" for day, loader in sorted(repairs))]
    return {"loader_assets.csv": "\n".join(assets) + "\n", "loader_repairs.csv": "\n".join(log) + "\n"}


def _airline() -> dict[str, str]:
    """Removals of serialised parts, and each aircraft's hours by month. One display is a rogue."""
    random, months = np.random.RandomState(10), np.arange("2021-01", "2025-02", dtype="datetime64[M]")
    first_day = months[0].astype("datetime64[D]")
    edges = (months.astype("datetime64[D]") - first_day).astype(int)
    hours = {f"F-{number:02}": random.randint(150, 330, len(months) - 1) for number in range(1, 17)}
    flown = {tail: np.append(0, np.cumsum(each)) for tail, each in hours.items()}
    usage = [f"{tail},{month},{each}" for tail in hours for month, each in zip(months, hours[tail])]
    removals = []
    for part, (shape, scale, overhaul, repair_cost) in _ROTABLES.items():
        # Each serial's hours since overhaul, the hours at which it will fail, and when it is back on the shelf.
        serials = range(101, 121)
        age, back = dict.fromkeys(serials, 0.0), dict.fromkeys(serials, 0)
        life = {serial: scale * random.weibull(shape) for serial in serials}
        empty = [(0, tail) for tail in hours]
        while empty:
            day, tail = heapq.heappop(empty)
            serial = min(back, key=back.__getitem__)
            day = max(day, back.pop(serial))
            ends = {
                "confirmed": life[serial] - age[serial],
                "overhaul": overhaul - age[serial],
                "no fault": random.exponential(350 if (part, serial) == ("display", 107) else 12_000),
            }
            finding, start = min(ends, key=ends.__getitem__), np.interp(day, edges, flown[tail])
            off = max(int(np.interp(start + ends[finding], flown[tail], edges)), day + 1)
            row = f"{part},{serial},{tail},{first_day + day}"
            if off >= edges[-1]:
                removals += [(day, f"{row},,installed,,")] * bool(day < edges[-1])
                continue
            cost = {"confirmed": repair_cost, "overhaul": repair_cost / 4, "no fault": 600}[finding]
            delay = 0 if finding == "overhaul" else random.exponential(45)
            removals.append(
                (day, f"{row},{first_day + off},{finding},{cost * random.uniform(0.7, 1.3):.0f},{delay:.0f}")
            )
            age[serial] += np.interp(off, edges, flown[tail]) - start
            if finding != "no fault":
                age[serial], life[serial] = 0.0, scale * random.weibull(shape)
            back[serial] = off + random.randint(10, 40)
            heapq.heappush(empty, (off, tail))
    log = [f"{line},posted" for _, line in sorted(removals)]
    log[40::60] = [f"{line}\n{line.replace('posted', 'cancelled')}" for line in log[40::60]]
    tables = {
        "airline_removals.csv": [
            "part,serial,tail,date on,date off,finding,shop cost,delay (min),record",
            *log,
        ],
        "airline_hours.csv": ["tail,month,flight hours", *usage],
        "airline_parts.csv": [
            "part,turnaround_days,price,on_hand",
            *("display,25,30000,4", "generator,45,95000,4", "valve,30,12000,4"),
        ],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


def _spares() -> str:
    """A planner's list of parts, whose demands and prices both span several orders of magnitude."""
    random, lines = np.random.RandomState(12), ["part,demand_per_year,turnaround_days,price,on_hand"]
    for number in range(1, 61):
        demand, days, price = random.lognormal(2, 1), random.randint(14, 120), random.lognormal(6.5, 1.4)
        lines.append(f"R{number:03},{demand:.1f},{days},{price:.0f},{random.poisson(demand * days / 700)}")
    return "\n".join(lines) + "\n"


def write_example(folder: Path) -> list[str]:
    """Write the files, never over different ones, and return what to tell the user."""
    shipped = resources.files("fleetrel.scheduler.cli") / "examples"
    files = {"fleet.csv": _fleet(0), "fleet_last_month.csv": _fleet(300), "repairs.csv": _repairs()}
    files |= _trucks() | _loaders() | _airline() | {"spares.csv": _spares()}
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
