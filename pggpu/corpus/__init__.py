"""Corpora of texts, read as streams of batches, so that memory does not follow their size."""

from pggpu.corpus.base import Corpus
from pggpu.corpus.opening import open_corpus
from pggpu.corpus.writing import kept_writer, write_kept

__all__ = ["Corpus", "kept_writer", "open_corpus", "write_kept"]
