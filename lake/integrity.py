"""Checking every file of a lake against its manifest."""

from sitelake.lake.errors import LakeError
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot


def damaged_files(snapshot: Snapshot) -> dict[DataFile, str]:
    """What is wrong with each file that is not as it was committed."""
    problems = {}
    for file in snapshot.manifest.files:
        try:
            size, found = snapshot.store.measured(file)
            if size != file.size:
                word = "truncated" if size < file.size else "altered"
                problems[file] = f"{word}: {size:,} bytes, not {file.size:,}"
            elif found != file.checksum:
                problems[file] = "altered: its checksum differs"
        except FileNotFoundError:
            problems[file] = "missing"
        except LakeError:
            raise
        except OSError as error:
            problems[file] = f"unreadable: {error.strerror}"
    return problems
