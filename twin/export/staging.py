"""Replace the files of one run by those of the next, so that a folder never holds a mix of the two.

The folder itself stays, as it may hold the user's own files. New files are written to a hidden folder inside
it, and then moved into place. The old result.json leaves first and the new one comes last, so even a run
that is killed leaves the files of one run only. A manifest of checksums tells which files are ours.
"""

import hashlib
import json
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from planning.support.errors import InputError
from planning.support.files import write_text
from planning.support.text import listed, printable
from twin.export.files import safe_names

logger = logging.getLogger(__name__)

RESULT, _MANIFEST = "result.json", ".exports.json"
_WITHIN_FOLDER = re.compile(r"([^./\\:]+/)?[^./\\:]+\.\w+")
_ONCE_UNLISTED = re.compile(
    r"report\.html|(restoration|sweep)\.(png|svg|pdf)|sweep\.csv"
    r"|.+/((plan|state)\.json|events\.csv|map\.(png|svg|pdf)|mission\.(gif|mp4))"
)


@contextmanager
def staged(out: Path, inputs: Collection[Path] = ()) -> Iterator["Stage"]:
    """Locks `out`, and publishes what the block wrote unless it fails. `inputs` are never removed."""
    logger.info("Writing the results to %s", printable(str(out)))
    stage = Stage(out, inputs)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            lock = FileLock(out / ".exports.lock")
            try:
                held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                logger.info("Waiting for another run that is writing there")
                held.enter_context(lock.acquire())
            shutil.rmtree(stage.path.parent, ignore_errors=True)  # left by a run that was killed
            held.callback(shutil.rmtree, stage.path.parent, ignore_errors=True)
            stage.path.mkdir(parents=True)
            yield stage
            stage.publish()
    except OSError as error:
        place = stage.as_published(str(error.filename or out))
        mend = "Close it if it is open, or choose another --out."
        raise InputError(f"{place}: cannot be written ({error.strerror}). {mend}") from None
    except InputError as error:
        raise InputError(stage.as_published(str(error))) from None


class Stage:
    """A run writes under `path` as it would under `out`. Files are named by their path within either."""

    def __init__(self, out: Path, inputs: Collection[Path]) -> None:
        self.out, self.path = out, out / ".exports.part/new"
        self._inputs, self._published = inputs, False

    def as_published(self, message: str) -> str:
        return message.replace(str(self.path), str(self.out))

    def publish(self) -> None:
        """Moves in what is written so far, all or nothing. The first call also takes the earlier run out."""
        files = sorted(path for path in self.path.rglob("*") if path.is_file())
        new = {path.relative_to(self.path).as_posix(): _checksum(path) for path in files}
        before = _read_manifest(self.out / _MANIFEST)
        old = {} if self._published else _unlisted_files(self.out, before) | before
        leaving = self._departures(old, new)
        staying = {name: before[name] for name in before if self._published or self._is_input(name)}
        with ExitStack() as undo:
            for name in sorted(leaving, key=lambda name: name != RESULT):
                _move(self.out / name, leaving[name] / name, undo)
            _write_manifest(self.out, staying | new)
            undo.callback(_write_manifest, self.out, before)
            for name in sorted(new, key=lambda name: name == RESULT):
                _move(self.path / name, self.out / name, undo)
            undo.pop_all()
        self._published = True
        for folder in {Path(name).parent for name in leaving} - {Path()}:
            with suppress(OSError):
                (self.out / folder).rmdir()

    def _departures(self, old: dict[str, str], new: dict[str, str]) -> dict[str, Path]:
        """The folder to which each file goes that must leave. Only what is surely ours is thrown away."""
        asides = (self.out / f"set-aside.{number}" for number in count(1))
        aside, trash = next(path for path in asides if not os.path.lexists(path)), self.path.with_name("old")
        leaving, by_folded = {}, {name.casefold(): name for name in old}
        for name in old | new:
            if not (path := self.out / name).is_file():
                continue
            old_name = by_folded.get(name.casefold(), name)
            if old_name in leaving and path.samefile(self.out / old_name):
                continue  # the file system ignores case
            found, is_input = _checksum(path), self._is_input(name)
            if not path.is_symlink() and (
                found == new.get(name) or (found == old.get(name) and not is_input)
            ):
                leaving[name] = trash
            elif name in new or not (is_input or old[name]):
                leaving[name] = aside
            else:
                why = "this run read it" if is_input else "it was edited"
                logger.warning(
                    "%s: kept, as %s, but it is no part of the results.", printable(str(path)), why
                )
        if names := [name for name in leaving if leaving[name] == aside]:
            logger.warning(
                "Moving %s to %s, as you may still need them.", listed(names, 4), printable(str(aside))
            )
        return leaving

    def _is_input(self, name: str) -> bool:
        path = self.out / name
        return path.exists() and any(each.exists() and each.samefile(path) for each in self._inputs)


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    def move_back() -> None:
        if os.path.lexists(source):
            with suppress(OSError):
                target.unlink()  # a copy, where a rename was refused
        else:
            shutil.move(target, source)

    if target.is_dir():
        raise InputError(f"{target}: is a folder, where this run has a file. Choose another --out.")
    target.parent.mkdir(parents=True, exist_ok=True)
    undo.callback(move_back)
    shutil.move(source, target)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_manifest(out: Path, checksums: dict[str, str]) -> None:
    write_text(out / _MANIFEST, json.dumps(checksums, indent=2) + "\n")


def _read_manifest(path: Path) -> dict[str, str]:
    try:
        checksums = json.loads(path.read_bytes())
        return {name: checksum for name, checksum in checksums.items() if _WITHIN_FOLDER.fullmatch(name)}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, AttributeError):
        logger.warning("%s: damaged, so missions of earlier runs may remain. Check the files' dates.", path)
        return {}


def _unlisted_files(out: Path, manifest: dict[str, str]) -> dict[str, str]:
    """Early releases listed only the exports. Their other files are known by name alone, with no checksum."""
    if RESULT in manifest:
        return {}
    try:
        result = json.loads((out / RESULT).read_bytes())
        folders = safe_names([plan["name"] for plan in ([] if "rows" in result else result["plans"])])
    except (OSError, ValueError, LookupError, TypeError):
        return {}
    names = [f"{folder}/{path.name}" for folder in folders for path in (out / folder).glob("*")]
    return dict.fromkeys(filter(_ONCE_UNLISTED.fullmatch, names + [path.name for path in out.iterdir()]), "")
