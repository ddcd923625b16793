"""Makes a `Job` from a job file, a model's path or options, and gives each analysis the keys that it has declared."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import get_args

from ...worker.errors import InputError, nearest
from ...worker.messages.keys import Section
from ...worker.messages.settings_source import SettingsSource
from ...worker.storage.addresses import is_database
from .fleet import FleetSettings
from .job import Job, JobPart, Part
from .options import Option, options_of, plain_type
from .publish import PublishSettings
from .toml_files import checked, read_toml


def given_options(options: Mapping[str, object]) -> dict[str, object]:
    """The options that were given. A flag that was not has the value None or ()."""
    return {key: value for key, value in options.items() if value is not None and value != ()}


class JobReader:
    def __init__(self, analyses: Sequence[type[JobPart]]) -> None:
        self.analyses = analyses
        self.parts: list[type[Section]] = [FleetSettings, *analyses, PublishSettings]
        self.keys = list(dict.fromkeys(key for part in self.parts for key in part.model_fields))

    def _sections(self, key: str) -> list[type[Section]]:
        """The class of a section in each part that declares it."""
        return [
            plain_type(part.model_fields[key].annotation) for part in self.parts if key in part.model_fields
        ]

    @property
    def options(self) -> list[Option]:
        return options_of(*self._sections("data"), *self._sections("fit"))

    @property
    def register_options(self) -> list[Option]:
        return options_of(*(get_args(each)[0] for each in self._sections("registers")))

    def _checked(self, part: type[Part], given: Mapping[str, object], origin: SettingsSource) -> Part:
        declared = {key: value for key, value in given.items() if key in part.model_fields}
        for key, value in declared.items():
            sections = self._sections(key)
            if len(sections) > 1 and isinstance(value, dict):
                _check_known(
                    value, [name for each in sections for name in each.model_fields], origin, f"{key}."
                )
                names = plain_type(part.model_fields[key].annotation).model_fields
                declared[key] = {name: each for name, each in value.items() if name in names}
        return checked(part, declared, origin.place)

    def of(self, given: Mapping[str, object], file: str = "") -> Job:
        """The job that `given` states. `file` is empty where it came from options."""
        origin = SettingsSource(file)
        _check_known(given, self.keys, origin)
        job = Job(
            origin,
            self._checked(FleetSettings, given, origin),
            [self._checked(part, given, origin) for part in self.analyses],
            self._checked(PublishSettings, given, origin),
        )
        for part in job.analyses:
            part.check(job)
        return job

    def from_file(self, path: Path, *, guarded: bool = False) -> Job:
        """With `guarded`, a job that has records gets the default [guard] unless it has its own."""
        given = read_toml(path)
        return self.of(({"guard": {}} if guarded and "data" in given else {}) | given, str(path))

    def from_model(self, paths: Sequence[str], **options: object) -> Job:
        """A sweep of the model in these files, with the keys of [[sweeps]]."""
        model = paths[0] if len(paths) == 1 else list(paths)
        return self.of({"sweeps": [{"model": model, **given_options(options)}]})

    def from_register(self, path: str | None, options: Mapping[str, object]) -> Job:
        """The verification of one register, with the keys of [[registers]]."""
        return self.of({"registers": [_with_source(path, given_options(options), "FILE", "the register is")]})

    def from_options(self, path: str | None, options: Mapping[str, object]) -> Job:
        """A fleet job from the keys of [data] and [fit], mixed."""
        return self.of(self.sections_of(path, options))

    def sections_of(self, path: str | None, options: Mapping[str, object]) -> dict[str, dict[str, object]]:
        """The options, each in its section."""
        of_data, of_fit = (
            [key for each in self._sections(name) for key in each.model_fields] for name in ("data", "fit")
        )
        data, known = given_options(options), of_data + of_fit
        for key in data:
            if key not in known:
                raise InputError(SettingsSource().place(key), "this option is not known", nearest(key, known))
        fit = {key: data.pop(key) for key in of_fit if key in data}
        return {"data": _with_source(path, data, "DATA", "the records are"), "fit": fit}


def _with_source(path: str | None, keys: dict[str, object], argument: str, subject: str) -> dict[str, object]:
    """The keys of a table, with the command's `argument` as its path or its database."""
    if path is None and "database" not in keys:
        raise InputError(argument, f"{subject} not named", "Give the path, or --database and --query.")
    if path is None:
        return keys
    return keys | {"database" if is_database(path) and "database" not in keys else "path": path}


def _check_known(given: Iterable[str], known: list[str], origin: SettingsSource, prefix: str = "") -> None:
    for key in given:
        if key not in known:
            raise InputError(origin.place(prefix + key), "this key is not known", nearest(key, known))
