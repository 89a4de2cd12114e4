"""Finds the packages, since `pyproject.toml` cannot where five folders install as one."""

from setuptools import find_packages, setup

FOLDERS = {"sitelake": "app"} | {
    f"sitelake.{x}": x for x in ("analytics", "etl", "lake", "queries")
}
setup(
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{top}.{x}" for top, at in FOLDERS.items() for x in find_packages(at))],
)
