"""Reads a safety model from its TOML or Open-PSA files, and checks it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...worker.errors import InputError
from .models.chain import fill_chain
from .models.choices import check_rates, fill_choices
from .models.components import fill_components
from .models.draft import ModelDraft
from .models.event_assumptions import event_assumptions
from .models.file import LONE_CONDITION, MOST_STEPS, ModelFile
from .models.intervals import check_cycle
from .models.model import FittedInput, SafetyModel
from .models.model_warnings import warn_of_likely_mistakes
from .models.sampling_checks import check_sampling
from .models.timing_assumptions import timing_assumptions
from .openpsa.drawing import tree_draws
from .openpsa.model import MISSION_HOURS, is_tree, read_tree
from .toml_files import checked, key_locator, read_toml


def _from_toml(
    paths: Sequence[Path], mission_hours: float | None, links: Mapping[str, FittedInput]
) -> ModelDraft:
    source = str(paths[0])
    if len(paths) > 1:
        other = next(path for path in paths if not is_tree(path))
        raise InputError(
            str(other), "only Open-PSA files (.xml) can be joined into one model", "Sweep each by itself."
        )
    given, place = read_toml(paths[0]), key_locator(paths[0])
    if "components" in given and given.keys().isdisjoint({"step_hours", "life_steps", "phases", "checks"}):
        given["step_hours"] = mission_hours or MISSION_HOURS
    elif mission_hours:
        cause = "this model says itself how long its life is, so it takes no mission time"
        raise InputError(
            place("step_hours"),
            cause,
            "Leave that option out. If the model was imported, import it again with that option; "
            "if not, change step_hours or life_steps.",
        )
    return ModelDraft(checked(ModelFile, given, place), source, place, dict(links))


def read_model(
    paths: Sequence[Path],
    mission_hours: float | None,
    links: Mapping[str, FittedInput],
    search: bool | None = None,
    *,
    uncertainty: bool = False,
    samples: int | None = None,
) -> SafetyModel:
    """Read and check a model.

    `links` are the rates and lives that the job will supply. `search` and `samples` override the file's. With
    `uncertainty`, the deviates of Open-PSA files are drawn.
    """
    tree = (
        read_tree(paths, mission_hours or MISSION_HOURS, is_drawn=uncertainty)
        if all(map(is_tree, paths))
        else None
    )
    if tree:
        model = ModelDraft(checked(ModelFile, tree.keys, tree.place), tree.file, tree.place, dict(links))
    else:
        model = _from_toml(paths, mission_hours, links)
    file, model.samples = model.file, samples or model.file.samples
    if (file.components is None) == (file.transitions is None):
        raise model.refuse(
            "", "a model has either components and fails_when, or transitions, initial and failed"
        )
    if (file.life_steps or 0) > MOST_STEPS:
        raise model.refuse("life_steps", f"this is past the limit of {MOST_STEPS:,} steps")
    _check_keys(model)
    model.limits = _limits(model)
    wishes = search, file.search, file.search_seconds is not None
    model.searched = next(each for each in wishes if each is not None)
    fill_choices(model)
    left_over = fill_chain(model) if file.components is None else fill_components(model)
    check_rates(model)
    if file.life_steps is None and (file.checks or file.components is None):
        check_cycle(model, left_over)
    elif file.life_steps is None and left_over:
        model.caution(
            f"with no checks and no life_steps, the life is one mission of {file.step_hours:g} hours"
        )
    if worn := model.finished().worn_past_limit():
        raise model.refuse(
            f"components.{worn[0]}",
            worn[1],
            "See that its scale and age are in hours, or have a check replace it.",
        )
    if tree and uncertainty:
        model.tree_draws = tree_draws(model, tree.chances)
    check_sampling(model, is_wanted=uncertainty or samples is not None)
    warn_of_likely_mistakes(model)
    model.assumptions += [*timing_assumptions(model), *event_assumptions(model)]
    return model.finished()


def _check_keys(model: ModelDraft) -> None:
    """Refuse a model that lacks the keys of its own kind, or has any of the other kind's."""
    file = model.file
    of_components: dict[str, object] = {
        key: getattr(file, key)
        for key in ("fails_when", "conditions", "gates", "common_cause", "phases", "max_cut_sets")
    }
    of_chain: dict[str, object] = {"initial": file.initial, "failed": file.failed}
    required: dict[str, object] = {"fails_when": file.fails_when or file.conditions}
    clearing = {name for cause in (file.common_cause or {}).values() for name in cause.cleared_by or ()}
    for name, check in file.checks.items():
        of_components |= {
            f"checks.{name}.{key}": getattr(check, key) for key in ("repairs", "replaces", "coverage")
        }
        of_chain[f"checks.{name}.moves"] = check.moves
        required[f"checks.{name}.repairs"] = check.components or name in clearing
    required, forbidden = (of_chain, of_components) if file.components is None else (required, of_chain)
    for key, value in forbidden.items():
        if value is not None:
            raise model.refuse(
                key,
                "this key belongs to the other kind of model",
                "Components have fails_when and repairs; transitions have initial, failed and moves.",
            )
    for key, value in required.items():
        if not value:
            raise model.refuse(key, "this key is required")


def _limits(model: ModelDraft) -> dict[str, dict[str, float]]:
    file = model.file
    if file.conditions is None:
        return {LONE_CONDITION: {file.target_on: file.target} if file.target else {}}
    for key in ("fails_when", "target", "target_on"):
        if key in file.model_fields_set:
            raise model.refuse(
                key,
                "[conditions] takes the place of this key",
                "Move it into a condition, which has fails_when and, for example, limits = { peak = 1e-7 }.",
            )
    return {
        name: each.limits.model_dump(exclude_none=True) if each.limits else {}
        for name, each in file.conditions.items()
    }
