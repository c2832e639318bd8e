"""Drop the near-duplicates from a corpus of texts, and write the other rows with all columns."""

import argparse
import os
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

import pggpu
from pggpu.cli import graph_output, scoring
from pggpu.cli.output import print_facts, print_json
from pggpu.corpus import Corpus, open_corpus
from pggpu.corpus.previews import Previewed
from pggpu.corpus.writing import check_spares, check_writable, kept_writer, sources_of
from pggpu.io import saved
from pggpu.io.results import table_format
from pggpu.io.streams import STANDARD_STREAM
from pggpu.support import checks, progress

_LARGEST = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="Parquet, JSON lines or CSV; a folder or a pattern of those, or of documents; "
        "or - for standard input",
    )
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="KEPT",
        help="a .parquet, .jsonl, .csv or .tsv file, or for documents a new folder "
        "(default: standard output)",
    )
    parser.add_argument("--column", default="text", help="that of the texts (default: text)")
    parser.add_argument(
        "--threshold",
        type=float,
        default=0.8,
        help="the Jaccard similarity from which two texts match (default: 0.8)",
    )
    parser.add_argument("--ngram", type=int, default=5, help="units in a shingle (default: 5)")
    parser.add_argument("--unit", choices=("word", "char"), default="word", help="(default: word)")
    parser.add_argument(
        "--normalize", action="store_true", help="ignore case, accents and punctuation"
    )
    parser.add_argument(
        "--no-verify",
        dest="verify",
        action="store_false",
        help="trust the estimates, and save the pass that checks them",
    )
    parser.add_argument(
        "--against", metavar="OTHER", help="also drop what matches this corpus or saved index"
    )
    parser.add_argument(
        "--against-column", metavar="COLUMN", help="that of its texts (default: as --column)"
    )
    parser.add_argument(
        "--groups",
        action="store_true",
        help="give each row's group and whether it is kept, and not the kept rows",
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_output.add_guard(parser)


def run(args: argparse.Namespace) -> None:
    _check(args)
    options = scoring.options(args, "verify", "ngram", "unit", "normalize", "seed", "device")
    with progress.task("Deduplicating", args.progress), ExitStack() as stack:
        again = args.verify or args.against is not None or not args.groups
        corpus = _open(list(map(Path, args.inputs)), args.column, again, stack)
        against = _against(args, stack)
        _check_inputs_stay(args, corpus, against)
        write = None if args.groups else kept_writer(corpus, args.output)
        texts = Previewed(corpus)
        found = pggpu.deduplicate(texts, args.threshold, against=against, **options)
        groups, keep = map(pggpu.to_numpy, found)
        if write:
            write(keep)
    _report(args, texts, groups, keep)


def _check(args: argparse.Namespace) -> None:
    """Refuse before the long work what would fail after it."""
    checks.share("--threshold", args.threshold)
    checks.integer("--ngram", args.ngram, 1)
    if [*args.inputs, args.against].count(STANDARD_STREAM) > 1:
        raise ValueError("standard input can be read only once")
    if args.against_column is not None and args.against is None:
        raise ValueError("--against-column goes with --against")
    if args.groups:
        table_format(args.output)
        check_writable(args.output)
    elif args.json and args.output == STANDARD_STREAM:
        raise ValueError("a report and the kept rows cannot both go to standard output: set -o")


def _check_inputs_stay(args: argparse.Namespace, corpus: Corpus, against: Any) -> None:
    """`kept_writer` guards the corpus whose rows it writes."""
    what = "the groups" if args.groups else "the kept rows"
    if args.groups:
        check_spares(sources_of(corpus), args.output, f"{what} would replace the texts")
    if isinstance(against, Corpus):
        check_spares(sources_of(against), args.output, f"{what} would replace the --against texts")
    elif against is not None:
        check_spares([args.against], args.output, f"{what} would replace the --against index")


def _open(paths: Any, column: str, again: bool, stack: ExitStack) -> Corpus:
    corpus = stack.enter_context(open_corpus(paths, column, again=again))
    if corpus.on_disk:  # a wrong column shows in the first row
        list(corpus.batches(1 << 16, np.zeros(1, np.int64)))
    return corpus


def _against(args: argparse.Namespace, stack: ExitStack) -> Any:
    if args.against is None:
        return None
    if os.path.isfile(args.against):
        with open(args.against, "rb") as file:
            if file.read(len(saved.MAGIC)) == saved.MAGIC:
                return pggpu.load(args.against, device=args.device)
    column = args.column if args.against_column is None else args.against_column
    return _open(args.against, column, args.verify, stack)


def _report(args: argparse.Namespace, texts: Previewed, groups: Any, keep: Any) -> None:
    keys = texts.keys()
    title, names = ("row", np.arange(len(keep))) if keys is None else ("path", keys)
    sizes, kept = np.bincount(groups), int(keep.sum())
    largest = []
    for group in np.argsort(-sizes, kind="stable")[:_LARGEST]:
        if sizes[group] > 1:
            first = int((groups == group).argmax())
            name = names[first : first + 1].tolist()[0]
            largest.append({"size": int(sizes[group]), title: name, "text": texts.excerpt(first)})
    facts = {"rows": len(keep), "kept": kept, "dropped": len(keep) - kept}
    details = facts | {"groups": len(sizes), "largest": largest}
    if args.groups:
        scoring.report(args, {title: names, "group": groups, "keep": keep}, **details)
    elif args.json:
        print_json(details | {"output": args.output})
    if not args.json:
        with redirect_stdout(sys.stderr if args.output == STANDARD_STREAM else sys.stdout):
            _summarize(facts, largest)


def _summarize(facts: dict[str, Any], largest: list[dict[str, Any]]) -> None:
    share = facts["dropped"] / max(facts["rows"], 1)
    lines = facts | {"dropped": f"{facts['dropped']:,} ({share:.1%})"}
    for rank, group in enumerate(largest, 1):
        first = group.get("path") or f"row {group['row']:,}"
        lines[f"largest_group_{rank}"] = f"{group['size']:,} rows, from {first}: {group['text']}"
    print_facts(lines, as_json=False)
