"""The other libraries, each called as its users would. This runs in the peers' own environment.

peer.py fits LIBRARY FAMILY DATA.npz   fit each population; print seconds and parameters as JSON
peer.py command DATA.csv               pandas' groupby with ReLife
peer.py cox DATA.csv                   lifelines' Cox model
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np


def relife(family: str, lower: Any, upper: Any, entry: Any) -> Any:
    from relife import lifetime_models

    model = {"weibull": lifetime_models.Weibull, "gamma": lifetime_models.Gamma}[family]()
    if ((lower < upper) & (upper < np.inf)).any():
        shape, rate = model.fit(np.column_stack([lower, upper]), entry=entry).get_params()
    else:
        shape, rate = model.fit(lower, lower == upper, entry).get_params()
    return shape, 1 / rate


def surpyval(family: str, lower: Any, upper: Any, entry: Any) -> Any:
    import surpyval

    if family == "defective":
        fit = surpyval.Weibull.fit(lower, np.isinf(upper) * 1, lfp=True)
        return *fit.params[::-1], fit.lfp_p
    if family == "mixture":
        fit = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        fit.fit(x=lower, c=np.isinf(upper) * 1)
        return *fit.params[0, ::-1], fit.w[0], *fit.params[1, ::-1]
    model = {"weibull": surpyval.Weibull, "gamma": surpyval.Gamma, "lognormal": surpyval.LogNormal}[family]
    flags = np.select([lower == upper, np.isinf(upper), lower == 0], [0, 1, -1], 2)
    ages = np.where(flags == -1, upper, lower)
    ages = np.column_stack([ages, np.where(flags == 2, upper, ages)]) if (flags == 2).any() else ages
    first, second = model.fit(ages, flags, tl=entry).params
    return {"weibull": (second, first), "gamma": (first, 1 / second), "lognormal": (first, second)}[family]


def lifelines(family: str, lower: Any, upper: Any, entry: Any) -> Any:
    import lifelines

    model = {"weibull": lifelines.WeibullFitter, "lognormal": lifelines.LogNormalFitter}[family]()
    if ((lower < upper) & (upper < np.inf)).any():
        model.fit_interval_censoring(lower, upper, entry=entry)
    else:
        model.fit(lower, lower == upper, entry=entry)
    return (model.rho_, model.lambda_) if family == "weibull" else (model.mu_, model.sigma_)


def reliability(family: str, lower: Any, upper: Any, entry: Any) -> Any:
    from reliability import Fitters

    if entry is not None or ((lower < upper) & (upper < np.inf)).any():
        raise KeyError("no intervals or late entry")
    names = {"defective": "Fit_Weibull_DS", "mixture": "Fit_Weibull_Mixture"}
    fitter = getattr(Fitters, names.get(family, f"Fit_{family.capitalize()}_2P"))
    fit = fitter(
        lower[lower == upper], lower[lower < upper], show_probability_plot=False, print_results=False
    )
    if family == "defective":
        return fit.beta, fit.alpha, fit.DS
    if family == "mixture":
        return fit.beta_1, fit.alpha_1, fit.proportion_1, fit.beta_2, fit.alpha_2
    return (fit.mu, fit.sigma) if family == "lognormal" else (fit.beta, fit.alpha)


def scipy(family: str, lower: Any, upper: Any, entry: Any) -> Any:
    from scipy import stats

    if entry is not None:
        raise KeyError("no late entry")
    data = stats.CensoredData.interval_censored(np.where(lower == 0, -np.inf, lower), upper)
    shape, _, scale = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}[
        family
    ].fit(data, floc=0)
    return (np.log(scale), shape) if family == "lognormal" else (shape, scale)


def fits(library: str, family: str, path: str) -> Any:
    def attempt(lower: Any, upper: Any, entry: Any) -> Any:
        try:
            return [
                float(value)
                for value in globals()[library](family, lower, upper, entry if entry.any() else None)
            ]
        except KeyError:
            return "not offered"
        except Exception:
            return "error"

    data = np.load(path)
    populations = list(
        zip(*(np.split(data[name], np.cumsum(data["sizes"])[:-1]) for name in ("lower", "upper", "entry")))
    )
    attempt(*populations[0])  # Imports are not timed.
    start = time.perf_counter()
    parameters = [attempt(*population) for population in populations]
    return {"seconds": time.perf_counter() - start, "parameters": parameters}


def command(path: str) -> Any:
    import pandas as pd
    from relife.lifetime_models import Weibull

    groups = pd.read_csv(path).groupby("part")
    return {
        str(part): float(Weibull().fit(rows.hours.to_numpy(), rows.status.to_numpy(bool)).get_params()[0])
        for part, rows in groups
    }


def cox(path: str) -> Any:
    import pandas as pd
    from lifelines import CoxPHFitter

    data, start = pd.read_csv(path), time.perf_counter()
    model = CoxPHFitter().fit(data, "time", "event", entry_col="entry")
    return {"seconds": time.perf_counter() - start, "parameters": list(model.params_)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("\n" + json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
