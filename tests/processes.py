"""Running the command line, in this process or in a real one, and looking into a store."""

import json
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from netrel import cli

NETREL = [sys.executable, "-m", "netrel"]


def start(*arguments, **keywords):
    command = [*NETREL, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, **keywords)


def finish(process):
    """Return the exit status, standard output and standard error."""
    try:
        output, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    return process.returncode, output, errors


def call(capsys, *arguments):
    """The same three, from this process."""
    status = cli.run(list(map(str, arguments)))
    return status, *capsys.readouterr()


def call_json(capsys, *arguments):
    status, output, errors = call(capsys, *arguments, "--json")
    assert status == 0, errors
    return json.loads(output)


def query(statement, path="netrel.db"):
    with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        return connection.execute(statement).fetchall()


def wait_for(statement, process, path="netrel.db"):
    """Wait until a running process has stored something that makes the query true."""
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline and process.poll() is None:
        try:
            if Path(path).exists() and any(row[0] for row in query(statement, path)):
                return
        except sqlite3.OperationalError:  # the schema is not there yet
            pass
        time.sleep(0.02)
    process.kill()
    raise AssertionError(f"never true: {statement}; {process.communicate()}")


def stored_bits(path="netrel.db"):
    """All that must not depend on how the runs were reached."""
    return query(
        "SELECT problem_hash, method, options, seed, status, run.samples, value, std_error,"
        " position, part.samples, mean, std, kurtosis"
        " FROM run_metrics AS run LEFT JOIN run_replications AS part USING (run_id)"
        " ORDER BY 1, 2, 3, 4, position",
        path,
    )


def bits(result):
    return result.samples, result.value, result.std_error, result.series
