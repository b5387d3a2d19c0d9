"""Outside vectors and captures, which GEN2_TEST_DATA points to."""

import json
import os
from pathlib import Path

import pytest


def data_path(name):
    path = Path(os.environ.get("GEN2_TEST_DATA", "")) / name
    if not path.exists():
        pytest.skip(f"set GEN2_TEST_DATA to the folder that holds {name}")
    return path


def vectors(name):
    return json.loads(data_path(name).read_text())
