"""Corpora of texts, read as streams of batches, so that memory does not follow their size."""

from pggpu.corpus.base import Corpus
from pggpu.corpus.opening import open_corpus

__all__ = ["Corpus", "open_corpus"]
