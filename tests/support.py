"""What tests in every folder use."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def _missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_tool(name):
    if not shutil.which(name):
        _missing(f"{name} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        _missing(f"the package {name} is not installed")


def cases():
    """The folder of real designs, PDKs and benchmarks."""
    folder = os.environ.get("CLOCKWRIGHT_CASES")
    if not folder or not Path(folder, "designs").is_dir():
        _missing("CLOCKWRIGHT_CASES does not name the folder of real designs")
    return Path(folder).resolve()


def command(*words, **options):
    """Run the command line in a process of its own."""
    launch = [sys.executable, "-c", "from clockwright.flow.cli import main; main()"]
    return subprocess.run([*launch, *map(str, words)], capture_output=True, text=True, check=False, **options)


def real_openroad():
    """No package registry has it, so these tests skip even in CI."""
    program = shutil.which(os.environ.get("OPENROAD") or "openroad")
    return program or pytest.skip("there is no openroad on the PATH, and OPENROAD does not name one")
