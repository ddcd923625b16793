"""A job's [[publish]]: where its finished runs are copied to."""

from typing import Self

from pydantic import Field, model_validator

from ...worker.errors import InputError, printable
from ...worker.messages.keys import Location, Name, Section, Several, refuse
from ...worker.storage import postgres
from ...worker.storage.objects import ObjectPath


class Target(Section):
    to: Location
    namespace: Name | None = Field(None, alias="schema")

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        """Check the form of the address. Whether it can be reached is not asked, since a run goes on without it."""
        in_database, name = postgres.is_postgres(self.to), self.namespace
        if not in_database and self.to.scheme not in ("s3", "s3a"):
            remedy = "Give postgresql://USER@HOST/DATABASE or s3://BUCKET/FOLDER."
            raise refuse("to", f"runs cannot be copied to {self.to.scheme}://", remedy)
        if name and not in_database:
            raise refuse(
                "schema", "a bucket has no schemas", "Leave it out, and name a folder in the address."
            )
        if name and (len(name.encode(errors="replace")) > postgres.NAME_BYTES or printable(name) != name):
            cause = f"this should be a name of at most {postgres.NAME_BYTES} bytes, with no control character"
            raise refuse("schema", cause)
        try:
            postgres.settings(self.to) if in_database else ObjectPath.at(self.to, "")
        except InputError as error:
            raise refuse("to", error.cause, error.remedy) from None
        return self

    def __str__(self) -> str:
        return f"{self.to}, schema {self.namespace}" if self.namespace else str(self.to)


class PublishSettings(Section):
    publish: Several[Target] | None = None
