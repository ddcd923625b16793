"""All the stages of this folder, and what follows from them: the keys of a job and the tables of a run."""

from ...shared.discovery import provided
from ..jobs.job import JobReader
from ..jobs.publish import PublishSettings
from ..store.schemas import TABLES
from .base import StageKind

ALL_STAGES = sorted(provided(__name__.rpartition(".")[0], StageKind), key=lambda kind: kind.order)
ALL_TABLES = TABLES | {table.name: table for kind in ALL_STAGES for table in kind.schemas}
JOBS = JobReader([*(kind.settings for kind in ALL_STAGES), PublishSettings])
