"""Checking every file of a lake against its manifest."""

from sitelake.lake.manifest import DataFile, checksum
from sitelake.lake.snapshot import Snapshot


def damaged_files(snapshot: Snapshot) -> dict[DataFile, str]:
    """What is wrong with each file that is not as it was committed."""
    problems = {}
    for file in snapshot.manifest.files:
        path = snapshot.root / file.path
        try:
            if (size := path.stat().st_size) != file.size:
                word = "truncated" if size < file.size else "altered"
                problems[file] = f"{word}: {size:,} bytes, not {file.size:,}"
            elif checksum(path) != file.checksum:
                problems[file] = "altered: its checksum differs"
        except FileNotFoundError:
            problems[file] = "missing"
        except OSError as error:
            problems[file] = f"unreadable: {error.strerror}"
    return problems
