"""The layout of [[registers]], in which a row is one voting group of a safety function."""

import re
from collections.abc import Iterator
from types import MappingProxyType

import numpy as np
import pyarrow.compute as pc

from ....shared.arrays import Bools, Columns, Floats, Ints
from ....shared.sil.groups import MOST_CHANNELS, MOST_TESTS, YEAR
from ...arrow import values
from ...errors import InputError, counted, listed, quoted
from ...messages.questions import Question
from ..cells.quantities import words_of
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .voting_group_names import ROLES, VOTING, roles_named
from .voting_group_units import RATES, hours, rates, shares

UNNAMED = "the function is not named"
_VOTING = re.compile(r"(\d{1,3}?) ?(?:oo|00|o|out of|of|v|von|aus|sur| ) ?(\d{1,3})(?P<diagnostics> ?d)?")
_TARGET = re.compile(r"(?:sil ?)?([0-4a])(?: 0)?")
_LONGEST_HOURS = 100 * YEAR
_STRICTER_TARGET = re.compile(r"\b(target|required|req|max)\b.*\b(rrf|pfd\w*)|(rrf|pfd\w*).* (target|req\w*)")
_HIGH_DEMAND = re.compile(r"high demand( mode)?|continuous( mode)?")
# What is taken for an empty cell, where that is worth a warning.
_ASSUMED = {
    "lambda_dd": "there is no rate of detected faults, so they are taken to be none",
    "beta_d": "there is no common-cause factor for detected faults, so beta is taken for them",
    "beta": "a redundant group has a beta of 0, which leaves out what is mostly its largest risk",
    "coverage": "there is no proof-test coverage, so the test is taken to find every fault",
}


def _matches(rows: Rows, role: str, pattern: re.Pattern[str]) -> tuple[list[re.Match[str] | None], Ints]:
    """How each distinct cell of a column matches a pattern over its words, and which of them each row has."""
    texts, index = rows.cells(role).distinct()
    return [pattern.fullmatch(words_of(text)) for text in texts.to_pylist()], index


def _votings(rows: Rows) -> Columns:
    found, index = _matches(rows, "voting", _VOTING)
    parsed = [
        (int(each[1]), int(each[2]), bool(each["diagnostics"])) if each else (0, 0, 0) for each in found
    ]
    needed, channels, has_diagnostics = np.array(parsed)[index].T
    rows.reject(rows.cells("voting").empty(), "voting", "the value is missing")
    rows.reject((needed < 1) | (needed > channels), "voting", "this is not a voting such as 2oo3")
    rows.reject(channels > MOST_CHANNELS, "voting", f"this is past the limit of {MOST_CHANNELS} channels")
    remedy = "Enter the pair as 1oo1, with the rates that its safety manual gives for it as a whole."
    rows.reject(
        has_diagnostics > 0, "voting", "a voting that switches on diagnostics is not modelled", remedy
    )
    return {"needed": needed, "channels": channels}


def _targets(rows: Rows) -> Floats:
    """The target SIL: 0 where the row says that there is none, and NaN where it says nothing."""
    if not rows.has("target_sil"):
        return np.full(len(rows), np.nan)
    found, index = _matches(rows, "target_sil", _TARGET)
    target = np.array([float(each[1].replace("a", "0")) if each else np.nan for each in found])[index]
    is_signed = values(pc.match_substring_regex(rows.cells("target_sil").trimmed(), r"^(-\d|[<>])"))
    unread = (np.isnan(target) | is_signed) & ~rows.cells("target_sil").empty()
    rows.reject(unread, "target_sil", "this is not a SIL from 1 to 4")
    return target


def _is_empty(rows: Rows, *roles: str) -> Bools:
    """Which rows have nothing for any of these roles."""
    filled = [~rows.cells(role).empty() for role in roles if rows.has(role)]
    return np.asarray(sum(filled, np.zeros(len(rows))) == 0)


def _require(rows: Rows, lacking: Bools, role: str, beside: str, why: str) -> None:
    """Reject the rows that lack a value. If its whole column is lacking, the fault is shown `beside` another."""
    if rows.has(role):
        rows.reject(lacking, role, f"the value is missing, and {why}")
    else:
        remedy = f"Add a column {role}, or name its own: {rows.reader.settings.spell(role, 'COLUMN')}"
        rows.reject(lacking, beside, f"there is no column {role}, and {why}", remedy)


class VotingGroupsLayout(InputLayout):
    name, order, history_kinds = "voting groups", 84, ("registers",)
    needs = "voting", "id", "test_months", "lambda_du"
    may_have = tuple(role for role in ROLES if role not in ("voting", "id", "test_months", "lambda_du"))
    # The header is found by this. The other names are not offered to other layouts, where "life" is an age.
    usual_names = MappingProxyType({"voting": VOTING})
    kept_as_text = "subsystem", "population"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        """A column that has the role's own name needs no question."""
        named = {index: roles_named(evidence.header[index]) for index in evidence.free()}
        for role in set(ROLES) - evidence.settings.columns.keys():
            usual = [index for index, roles in named.items() if role in roles]
            name = "function" if role == "id" else words_of(role)
            own = [index for index in usual if words_of(evidence.header[index]) == name]
            evidence = evidence.offering(role, own or usual)
        return evidence

    def needed(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        is_derived = evidence.has("lambda_d") and (
            evidence.has("diagnostic_coverage") or evidence.has("lambda_dd")
        )
        return self.needs[:-1] if is_derived or evidence.has("population") else self.needs

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        settings = evidence.settings
        if settings.history_kind != "registers":
            is_unexplained = evidence.has("voting") and not evidence.named and not evidence.has("status")
            if is_unexplained and all(map(self.recognise(evidence).has, self.needs)):
                remedy = "Verify it with fleetrel sil FILE, or in a job under [[registers]]."
                raise InputError(evidence.label, "this is a register of safety functions", remedy)
        elif len(found := evidence.indices("id")) != 1:
            names = [evidence.header[index] for index in found or evidence.free()[:3]]
            choices = [settings.choice(f"{quoted(name)} does", function=name) for name in names if name]
            otherwise = f"Any column can be named: {settings.spell('function', 'COLUMN')}"
            raise Question(evidence.label, "cannot tell which column names the functions", choices, otherwise)

    def notes(self, evidence: HeaderEvidence, chosen: InputLayout) -> list[str]:
        return [f"{evidence.label}: {text}" for text in self._of_unused(evidence)] if chosen is self else []

    def _of_unused(self, evidence: HeaderEvidence) -> Iterator[str]:
        """Warnings about the columns that are not read, and that would make a verdict worse."""
        used = {index for role in ROLES for index in evidence.indices(role)}
        unused = {index: evidence.header[index] for index in evidence.free() if index not in used}
        for index, name in unused.items():
            if _STRICTER_TARGET.search(words_of(name)):
                yield f"{quoted(name)} is not read. A function that reaches its target SIL may still miss that."
            if any(_HIGH_DEMAND.fullmatch(words_of(text)) for text in set(evidence.sample.texts(index))):
                yield (
                    f"{quoted(name)} marks functions as high-demand or continuous, but all are judged as low-demand. "
                    "For those, ignore sil and meets_target, and compare pfh with the target's limit."
                )
        with_digits = [
            name
            for index, name in unused.items()
            if name and any(re.fullmatch(r"[\d.,]+ ?%?", text) for text in evidence.sample.texts(index)[:50])
        ]
        if with_digits and not evidence.has("coverage") and not evidence.is_absent("coverage"):
            spell = evidence.settings.spell
            yield (
                f"proof tests are taken to find every fault. If one of {listed(with_digits)} has their coverage, "
                f"name it: {spell('coverage', 'COLUMN')}. If none has, {spell('coverage', 'none')} ends this warning."
            )

    def _assume(self, rows: Rows, role: str, where: Bools) -> None:
        if rows.reader.settings.has_column(role) or role not in rows.reader.settings.columns:
            self.tally[role,] += int((where & ~rows.bad).sum())

    def _rates(self, rows: Rows) -> tuple[Floats, Floats]:
        """λDU and λDD. Any two of those, λD and the diagnostic coverage give them."""
        (du, dd, total), detected = (rates(rows, role) for role in RATES), shares(rows, "diagnostic_coverage")
        rows.reject(
            total < np.fmax(du, dd) * (1 - 1e-9), "lambda_d", "this total is less than one of its parts"
        )
        du = np.where(np.isnan(du), np.where(np.isnan(detected), total - dd, total * (1 - detected)), du)
        dd = np.where(np.isnan(dd), np.where(np.isnan(total), du * detected / (1 - detected), total - du), dd)
        columns = [
            each for each in ("lambda_du", "diagnostic_coverage", "lambda_d", "population") if rows.has(each)
        ]
        for role in columns:
            rows.reject(np.isnan(du) & _is_empty(rows, "population", role), role, "the value is missing")
        rows.reject(np.isnan(du) & _is_empty(rows, "population"), columns[0], "this alone gives no lambda_du")
        self._assume(rows, "lambda_dd", ~np.isfinite(dd))
        return np.maximum(du, 0), np.where(np.isfinite(dd), np.maximum(dd, 0), 0)

    def _times(self, rows: Rows, has_detected: Bools, is_imperfect: Bools) -> Columns:
        roles = "test_months", "mttr_hours", "life_years"
        test, mttr, life = (hours(rows, role) for role in roles)
        rows.reject(np.isnan(test), "test_months", "the value is missing")
        rows.reject(test < 1, "test_months", "this is less than an hour")
        for role, column in zip(roles, (test, mttr, life)):
            rows.reject(column > _LONGEST_HOURS, role, "this is more than 100 years")
        _require(
            rows, has_detected & np.isnan(mttr), "mttr_hours", "voting", "detected faults need a repair time"
        )
        _require(
            rows, is_imperfect & np.isnan(life), "life_years", "coverage", "an imperfect test needs a life"
        )
        rows.reject(is_imperfect & (life < test), "life_years", "this is shorter than the test interval")
        too_many = is_imperfect & (life > MOST_TESTS * test)
        rows.reject(too_many, "life_years", f"this is past the limit of {MOST_TESTS:,} tests in a life")
        return {"test_hours": test, "mttr_hours": np.nan_to_num(mttr), "life_hours": life}

    def records(self, rows: Rows) -> Columns:
        """Rows that are named stay, even if they are bad, so that their functions get no verdict."""
        unnamed, target = rows.unnamed(), _targets(rows)
        is_blank = _is_empty(rows, "voting", "test_months", "population", *RATES) & ~rows.bad
        subsystem = rows.cells("subsystem" if rows.has("subsystem") else "voting").trimmed()
        is_total = values(pc.match_substring_regex(subsystem, r"(?i)\b(total|sum|overall)\b"))
        is_heading = _is_empty(rows, "subsystem")
        no_group = is_blank & (is_total | is_heading & (unnamed | bool(rows.reader.column_map.fill_down)))
        rows.bad |= no_group  # So nothing is asked of them.
        rows.reject(unnamed, "id", UNNAMED)
        columns = _votings(rows)
        du, dd = self._rates(rows)
        beta, beta_d, coverage = (shares(rows, role) for role in ("beta", "beta_d", "coverage"))
        is_redundant = columns["needed"] < columns["channels"]
        _require(
            rows, is_redundant & np.isnan(beta), "beta", "voting", "redundant channels can fail together"
        )
        columns |= self._times(rows, dd > 0, coverage < 1)
        self._assume(rows, "beta", is_redundant & (beta == 0))
        self._assume(rows, "beta_d", is_redundant & np.isnan(beta_d) & (dd > 0))
        self._assume(rows, "coverage", np.isnan(coverage) & rows.has("coverage"))
        is_bad, rows.bad = rows.bad & ~no_group, unnamed
        return columns | {
            "lambda_du": du,
            "lambda_dd": dd,
            "beta": np.nan_to_num(beta),
            "beta_d": np.nan_to_num(np.where(np.isnan(beta_d), beta, beta_d)),
            "coverage": np.nan_to_num(coverage, nan=1),
            "target_sil": target,
            "is_group": ~no_group,
            "is_bad": is_bad,
        }

    def review(self, place: str) -> list[str]:
        return [
            f"{place}: in {counted(self.tally[role,], 'row')}, {text}."
            for role, text in _ASSUMED.items()
            if self.tally[role,]
        ]


PROVIDES = [VotingGroupsLayout()]
