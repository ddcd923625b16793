"""A job: the settings of every stage, checked, and where they came from."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...worker.errors import InputError, nearest
from ...worker.messages.data_keys import DataSection
from ...worker.messages.keys import Section
from ...worker.messages.settings_source import SettingsSource
from ...worker.storage.addresses import is_database
from .fit import FitSection
from .fleet import FleetSettings
from .options import Option, options_of
from .publish import PublishSettings, Target
from .toml_files import Checked, checked, read_toml


@dataclass(frozen=True)
class Job:
    origin: SettingsSource
    parts: Sequence[Section]

    def part(self, kind: type[Checked]) -> Checked:
        """One stage's settings."""
        return next(part for part in self.parts if isinstance(part, kind))

    @property
    def confidence(self) -> float:
        """That of all bounds in a run, with or without records."""
        return self.part(FleetSettings).fit.confidence

    @property
    def targets(self) -> list[Target]:
        return self.part(PublishSettings).publish or []

    def as_json(self) -> str:
        whole: dict[str, object] = {}
        for part in self.parts:
            whole |= part.model_dump(exclude_none=True, warnings=False)
        return json.dumps(whole, default=str)  # which leaves out the password of an address


def given_options(options: Mapping[str, object]) -> dict[str, object]:
    """Without those that are None or empty, as a flag is that was not given."""
    return {key: value for key, value in options.items() if value is not None and value != ()}


class JobReader:
    """Makes jobs whose top-level keys are those of the `kinds` of settings."""

    def __init__(self, kinds: Sequence[type[Section]]) -> None:
        self._kinds = kinds
        self.keys = [key for kind in kinds for key in kind.model_fields]

    @property
    def options(self) -> list[Option]:
        return options_of(DataSection, FitSection)

    def of(self, given: Mapping[str, object], file: str = "") -> Job:
        """The job that `given` states. `file` is empty where it came from options."""
        origin = SettingsSource(file)
        for key in given:
            if key not in self.keys:
                raise InputError(origin.place(key), "this key is not known", nearest(key, self.keys))
        parts = []
        for kind in self._kinds:
            own = {key: value for key, value in given.items() if key in kind.model_fields}
            parts.append(checked(kind, own, origin.place))
        return Job(origin, parts)

    def from_file(self, path: Path) -> Job:
        return self.of(read_toml(path), str(path))

    def from_model(self, paths: Sequence[str], **options: object) -> Job:
        """A sweep of the model in these files, with the keys of [[sweeps]]."""
        model = paths[0] if len(paths) == 1 else list(paths)
        return self.of({"sweeps": [{"model": model, **given_options(options)}]})

    def from_options(self, path: str | None, options: Mapping[str, object]) -> Job:
        """A fleet job from the keys of [data] and [fit], mixed."""
        data, known = given_options(options), [*DataSection.model_fields, *FitSection.model_fields]
        for key in data:
            if key not in known:
                raise InputError(SettingsSource().place(key), "this option is not known", nearest(key, known))
        fit = {key: data.pop(key) for key in FitSection.model_fields if key in data}
        if path is None and "database" not in data:
            raise InputError(
                "DATA", "the records are not named", "Give their path, or --database and --query."
            )
        if path is not None:
            data["database" if is_database(path) and "database" not in data else "path"] = path
        return self.of({"data": data, "fit": fit})
