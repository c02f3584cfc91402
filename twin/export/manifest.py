"""Remember which exports we wrote, so that a rerun leaves no old mission for a pilot to load."""

import hashlib
import json
import logging
import re
from collections.abc import Mapping
from pathlib import Path

from planning.support.errors import InputError
from planning.support.files import replacing, write_text
from planning.support.text import printable

logger = logging.getLogger(__name__)

MANIFEST = ".exports.json"
_OURS = re.compile(r"[\w-]+/[\w-]+\.(plan|waypoints|geojson|kmz|params?|html)")


def replace_exports(out: Path, contents: Mapping[str, bytes]) -> None:
    """`contents` are by path within `out`. In this order, a run that is stopped leaves nothing unlisted."""
    before = _listed(out / MANIFEST)
    now = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    for name, checksum in before.items():
        if now.get(name) != checksum:
            _remove_if_ours(out / name, checksum, rewritten=name in now)
    if before or now:
        write_text(out / MANIFEST, json.dumps(now, indent=2) + "\n")
    for name, content in contents.items():
        with replacing(out / name) as scratch:
            scratch.write_bytes(content)


def _listed(path: Path) -> dict[str, str]:
    try:
        return {
            name: digest for name, digest in json.loads(path.read_bytes()).items() if _OURS.fullmatch(name)
        }
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, AttributeError):
        logger.warning("%s: damaged, so missions of earlier runs may remain. Check the files' dates.", path)
        return {}


def _remove_if_ours(path: Path, checksum: str, rewritten: bool) -> None:
    try:
        if not path.is_file():
            return
        if hashlib.sha256(path.read_bytes()).hexdigest() == checksum and not path.is_symlink():
            path.unlink()
        elif not rewritten:
            logger.warning("%s: kept, as it was edited, but it is no part of this run.", printable(str(path)))
    except OSError as error:
        raise InputError(f"{path}: cannot be removed ({error.strerror}). Choose another --out.") from None
