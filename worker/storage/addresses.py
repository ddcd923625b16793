"""Addresses such as s3://lake/fleet and postgresql://reader@db/fleet, which may hold a password."""

import os
import re
from urllib.parse import quote, unquote

from ..errors import InputError

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_OPTIONS = re.compile(r"\?(?=[a-z_]+=)")


def is_address(text: str) -> bool:
    """Whether the text is an address, or starts with a variable that holds one."""
    variable = _VARIABLE.match(text)
    return bool(_SCHEME.match(os.environ.get(variable[1], "") + text[variable.end() :] if variable else text))


def spells_out_password(text: str) -> bool:
    """Whether the text is an address with a password in it, and not just a variable that holds one."""
    written = _VARIABLE.sub("", text)
    return is_address(written) and Address(written, "DATA").hide(written) != written


def is_database(text: str) -> bool:
    return is_address(text) and Address(text, "DATA").scheme.startswith(("postgres", "sqlite"))


class Address:
    """An address. As a string it never shows a password or an option, and no message to a worker can hold one."""

    user: str
    where: str  # the host and the path

    def __init__(self, text: str, place: str) -> None:
        """Each ${NAME} is taken from the environment. `place` is where the address was written."""
        text = expanded(text.strip(), place)
        scheme = _SCHEME.match(text)
        if not scheme:  # It is not repeated here, since a password may stand anywhere in it.
            raise InputError(
                place,
                "this is not an address",
                "Examples are postgresql://USER@HOST/DATABASE, sqlite:///FILE and s3://BUCKET/FOLDER.",
            )
        self.scheme, rest = scheme[1].lower(), text[scheme.end() :]
        rest, *options = _OPTIONS.split(rest, maxsplit=1)
        self.options = "".join(options)
        # A password may hold any character, while a key or a file's name may hold an @ too.
        has_login = "@" in rest and bool(re.match(r"[^/]*[:@]", rest))
        login, _, self.where = rest.rpartition("@") if has_login else ("", "", rest)
        self.user, _, password = login.partition(":")
        self.password = unquote(password)
        self._secrets = [password, *re.findall(r"password=([^&]+)", self.options)]

    def __str__(self) -> str:
        user = f"{self.user}@" if self.user and self.scheme.startswith("postgres") else ""
        return f"{self.scheme}://{user}{self.where}"

    __repr__ = __str__

    def hide(self, text: str) -> str:
        """`text` without this address's passwords."""
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "***").replace(unquote(secret), "***")
        return text


def expanded(text: str, place: str) -> str:
    """An address with each ${NAME} taken from the environment."""

    def value(variable: re.Match[str]) -> str:
        if variable[1] not in os.environ:
            raise InputError(place, f"the environment has no variable {variable[1]}", "Set it.")
        before, after = text[: variable.start()], text[variable.end() :]
        in_login = re.search(r"://[^/@]*$", before) and re.match(r"[^/]*@", after)
        is_literal = in_login or before.endswith("=")
        return (
            quote(os.environ[variable[1]], safe=":" if in_login else "")
            if is_literal
            else os.environ[variable[1]]
        )

    return _VARIABLE.sub(value, text)
