"""A job's [[publish]] and [[notify]]: where its finished runs are copied to, and who is told how a run ended."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, PlainValidator, SecretStr, model_validator

from ...worker.errors import InputError, printable
from ...worker.messages.keys import Location, Name, Section, Several, refuse
from ...worker.storage import postgres
from ...worker.storage.addresses import expanded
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


OutcomeKind = Literal["success", "alert", "held", "failure"]


def _secret_url(given: object) -> SecretStr:
    """Check a webhook's address. No message repeats any part of it."""
    try:
        url = expanded(given, "").strip() if isinstance(given, str) else ""
        parts = urlsplit(url)
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except InputError as error:
        raise refuse("", error.cause, error.remedy) from None
    except ValueError:
        is_usable = False
    if not is_usable or not url.isascii() or not url.isprintable() or " " in url:
        remedy = "Write any space or letter outside ASCII as %XX."
        raise refuse("", "this should be an address that starts with https:// or http://", remedy)
    return SecretStr(url)


class Webhook(Section):
    url: Annotated[SecretStr, PlainValidator(_secret_url)]
    on: Several[OutcomeKind] = Field(["alert", "held", "failure"])

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, given: object) -> object:
        """Pydantic's own error would repeat the value, which is most likely the address."""
        if not isinstance(given, dict):
            raise refuse("", "this should be a table", 'Write [[notify]], and under it url = "…".')
        return given


class NotifySettings(Section):
    notify: Several[Webhook] | None = None


class PublishSettings(NotifySettings):
    publish: Several[Target] | None = None
