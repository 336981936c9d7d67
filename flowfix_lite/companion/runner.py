"""`flowfix reproduce`: run chapters, and keep each one's files only if it finished."""

import hashlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from .._parallel import usable_cores
from . import parameters
from .catalogue import Notebook, chapters, versions
from .claims import Verdict

RECORD = "run.json"
RECORD_FORMAT = 1

Plan = dict[Notebook, dict[str, Any]]


class Failure(Exception):
    """Something went wrong that a few lines explain."""


def plan(names: Sequence[str], quick: bool, overrides: dict[str, str]) -> Plan:
    """The parameters for each chapter. Refuses a wrong name or value before anything runs."""
    known = chapters()
    for name in names:
        if Path(name).stem not in known:
            raise parameters.unknown("chapter", name, known)
    chosen = [known[Path(name).stem] for name in names] or list(known.values())
    planned: Plan = {notebook: notebook.preset("quick") if quick else {} for notebook in chosen}
    kinds = {notebook: notebook.kinds for notebook in chosen}
    for name, text in overrides.items():
        if name == "output_dir":
            raise ValueError(f"output_dir={text!r} is set for each chapter: pass --out instead.")
        takers = [notebook for notebook in planned if name in kinds[notebook]]
        if not takers:
            offered = set().union(*kinds.values()) - {"output_dir"}
            raise parameters.unknown("parameter", name, offered)
        for notebook in takers:
            try:
                planned[notebook][name] = parameters.converted(name, kinds[notebook][name], text)
            except ValueError as error:
                raise ValueError(f"In {notebook.name}, {error}") from None
    return planned


def reproduce(planned: Plan, out: Path, resume: bool) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for notebook, values in planned.items():
        folder, fingerprint = out / notebook.name, notebook.fingerprint(values)
        if resume and _is_current(folder, fingerprint):
            print(f"{notebook.name}: unchanged, skipped", flush=True)
            continue
        print(f"{notebook.name}: ", end="", flush=True)
        try:
            print(f"done in {_run(notebook, values, folder, fingerprint):.0f} s", flush=True)
        except (Failure, KeyboardInterrupt) as error:
            print("stopped", flush=True)
            cause = f"failed. {error}" if isinstance(error, Failure) else "was interrupted."
            advice = "Finished chapters are kept, and --resume skips them."
            raise type(error)(f"{notebook.name} {cause}\n{advice}") from None


def record(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / RECORD).read_text(encoding="utf-8")))


def verdicts(folder: Path) -> dict[str, Verdict]:
    name = f"{folder.name}_verdicts.json"
    if name not in record(folder)["files"]:
        return {}
    saved = json.loads((folder / name).read_text(encoding="utf-8"))
    return {claim: Verdict(**fields) for claim, fields in saved.items()}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_current(folder: Path, fingerprint: str) -> bool:
    try:
        last = record(folder)
        intact = all(_digest(folder / name) == digest for name, digest in last["files"].items())
        return intact and last["fingerprint"] == fingerprint
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _run(notebook: Notebook, values: dict[str, Any], folder: Path, fingerprint: str) -> float:
    folder.mkdir(exist_ok=True)
    failed, started = folder / f"{notebook.name}.failed.ipynb", time.monotonic()
    with tempfile.TemporaryDirectory(prefix=".running-", dir=folder) as name:
        draft = Path(name)
        if problem := _execute(notebook, values | {"output_dir": "."}, draft):
            if (draft / notebook.path.name).exists():
                (draft / notebook.path.name).replace(failed)
                problem += f"\nThe notebook as far as it got: {failed}"
            raise Failure(problem)
        files = {path.name: _digest(path) for path in sorted(draft.iterdir()) if path.is_file()}
        seconds = time.monotonic() - started
        summary = {
            "format": RECORD_FORMAT,
            "fingerprint": fingerprint,
            "parameters": values,
            "seconds": round(seconds, 1),
            "cores": usable_cores(),
            "versions": versions(),
            "files": files,
        }
        (draft / RECORD).write_text(json.dumps(summary, indent=1), encoding="utf-8")
        for file in [*files, RECORD]:  # the record last: it vouches for the rest
            (draft / file).replace(folder / file)
    failed.unlink(missing_ok=True)
    return seconds


def _execute(notebook: Notebook, values: dict[str, Any], folder: Path) -> str:
    """Returns the cause of failure, or nothing."""
    command = [sys.executable, "-m", f"{__package__}.execute", notebook.path, json.dumps(values)]
    done = run_stoppably(command, cwd=folder)
    if not done.returncode:
        return ""
    last_words = "\n".join(done.stderr.strip().splitlines()[-2:])
    return (done.stdout.strip() or last_words or f"Exit status {done.returncode}.")[:800]


def run_stoppably(command: list[Any], **options: Any) -> subprocess.CompletedProcess[str]:
    """Like `subprocess.run`, but an interrupt also ends all that the command started."""
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, text=True, errors="replace", start_new_session=True, **pipes, **options
    ) as process:
        try:
            stdout, stderr = process.communicate()
        except BaseException:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                for member in [parent, *parent.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            raise
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)
