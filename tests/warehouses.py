"""A real PostgreSQL and an S3 server on loopback, with made-up keys."""

import contextlib
import http.client
import http.server
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import boto3
import psycopg
from support import program
from testbed import free_port, until

KEY, SECRET = "made-up-key-id", "made-up-key-secret"
DATABASE_PASSWORD = "made-up-db-secret"
# No test may reach any other store, or look for keys on this machine or in a metadata service.
NO_OTHER_STORE = {
    "AWS_ACCESS_KEY_ID": KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class ObjectStore:
    def __init__(self):
        self.port = free_port()
        self.env = NO_OTHER_STORE | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}"}
        command = [Path(sys.executable).with_name("moto_server"), "-H", "127.0.0.1", "-p", str(self.port)]
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | self.env)
        until(lambda: listens(self.port))
        self.client = boto3.client(
            "s3",
            endpoint_url=self.env["AWS_ENDPOINT_URL"],
            aws_access_key_id=KEY,
            aws_secret_access_key=SECRET,
            region_name="us-east-1",
        )

    def close(self):
        self.process.kill()
        self.process.wait()


@contextlib.contextmanager
def in_front_of(store, answer):
    """The address of a server that passes requests on to `store`, unless `answer` gives a status and a body."""

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def relay(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if own := answer(self):
                (status, body), headers = own, [("Content-Length", len(own[1]))]
            else:
                with contextlib.closing(http.client.HTTPConnection("127.0.0.1", store.port)) as line:
                    passed = {name: value for name, value in self.headers.items() if name != "Expect"}
                    line.request(
                        self.command, self.path.replace("continuation-token=start", ""), sent, passed
                    )
                    got = line.getresponse()
                    status, headers, body = got.status, got.getheaders(), got.read()
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_HEAD = do_PUT = relay

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


class Bucket:
    """A new one. As text it is its address."""

    def __init__(self, store):
        self.store, self.name = store, f"lake-{secrets.token_hex(4)}"
        store.client.create_bucket(Bucket=self.name)

    def __str__(self):
        return f"s3://{self.name}"

    def upload(self, path):
        """A file, or all below a folder, under the same name. Gives its address."""
        for file in [Path(path), *Path(path).rglob("*")]:
            if file.is_file():
                self.store.client.upload_file(str(file), self.name, str(file))
        return f"{self}/{path}"

    def keys(self):
        pages = self.store.client.get_paginator("list_objects_v2").paginate(Bucket=self.name)
        return [each["Key"] for page in pages for each in page.get("Contents", ())]

    def read(self, key):
        return self.store.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def delete(self, key):
        self.store.client.delete_object(Bucket=self.name, Key=key)


class Postgres:
    def __init__(self):
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")))
        self._programs = Path(program("initdb", *debian[::-1])).resolve().parent
        self.port, self._folder = free_port(), Path(tempfile.mkdtemp(prefix="postgres-"))
        password = self._folder / "password"
        password.write_text(DATABASE_PASSWORD)
        # The server refuses to run as root.
        self._manner = {"user": "nobody" if os.getuid() == 0 else None, "cwd": self._folder}
        if self._manner["user"]:
            shutil.chown(self._folder, "nobody")
        options = f"-D data -U writer -A scram-sha-256 --pwfile {password} -E UTF8 --locale C --no-sync"
        subprocess.run(
            [self._programs / "initdb", *options.split()], check=True, capture_output=True, **self._manner
        )
        self.start()

    def start(self):
        options = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        self.process = subprocess.Popen(
            [self._programs / "postgres", *options], stderr=subprocess.DEVNULL, **self._manner
        )
        until(self._answers)

    def _answers(self):
        with contextlib.suppress(psycopg.OperationalError):
            return Database(self, "postgres").ask("SELECT 1")

    def stop(self):
        """At once, as in a crash."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def database(self):
        name = f"fleet_{secrets.token_hex(4)}"
        Database(self, "postgres").ask(f"CREATE DATABASE {name}")
        return Database(self, name)

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)


class Database:
    """As text it is its address, with the password."""

    def __init__(self, server, name):
        self.server, self.name = server, name

    def __str__(self):
        return f"postgresql://writer:{DATABASE_PASSWORD}@127.0.0.1:{self.server.port}/{self.name}"

    def ask(self, statement, *values):
        with psycopg.connect(str(self), autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def fill(self, table, columns, frame):
        self.ask(f"CREATE TABLE {table} ({columns})")
        statement = f"COPY {table} FROM STDIN (FORMAT csv)"
        with psycopg.connect(str(self)) as connection, connection.cursor().copy(statement) as copy:
            copy.write(frame.to_csv(index=False, header=False))
