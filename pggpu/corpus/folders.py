"""Copying some documents to a new folder, which appears only once it is complete."""

import os
import shutil
import tempfile
from pathlib import Path

from pggpu.corpus.base import report
from pggpu.corpus.documents import Documents
from pggpu.io.streams import draft_beside
from pggpu.support.arrays import Totals


def check_new_folder(path: str) -> None:
    """Nothing is ever deleted to make room, so the input is safe too."""
    target = Path(os.path.realpath(path))
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise ValueError(f"{path} exists already: the kept files need a new or empty folder")
    try:
        os.rmdir(tempfile.mkdtemp(prefix=".", dir=target.parent))
    except OSError as error:
        error.filename = path
        raise


def copy_documents(documents: Documents, rows: Totals, path: str) -> None:
    """Files keep their bytes, times and permissions, and their paths below the common folder."""
    sources = [os.path.abspath(os.path.join(documents.root, name)) for name in documents.names]
    root = (
        documents.root if documents.folder else os.path.commonpath([*map(os.path.dirname, sources)])
    )
    target = Path(os.path.realpath(path))
    draft = draft_beside(target)
    try:
        draft.mkdir()
        for row, done in documents.rows(rows):
            copy = draft / os.path.relpath(sources[row], root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(documents.stored(row))
            shutil.copystat(sources[row], copy)
            report("writing", done, 0)
        if target.exists():
            target.rmdir()
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
