"""What the counts should be."""

from collections.abc import Iterator
from typing import Any, NamedTuple

Counted = dict[str, dict[str, Any]]  # each job's figures

_AGAINST_UNTUNED = {  # a commit that has no rows of bits, and that launches and waits every round
    ("kron17", "triangles", "warp_instructions"): 1 / 3,
    ("kron17", "triangles", "sectors"): 1 / 2,
    ("kron17", "jaccard", "warp_instructions"): 1 / 2,
    ("kron15", "communities", "launches"): 1 / 5,
    ("mesh", "communities", "launches"): 1 / 5,
    ("mesh", "sparsify", "launches"): 1 / 5,
    ("kron15", "cores", "waits"): 1 / 10,
    ("kron15", "trusses", "waits"): 1 / 10,
}
_MOST_GROWTH = 1.1
_AGAINST_EXACT = {"default-sketch": 0.6, "bloom-scores": 0.05, "bbit-scores": 0.05}


class Target(NamedTuple):
    what: str
    value: float
    bound: float
    is_floor: bool = False

    def cells(self) -> list[str]:
        is_met = self.value >= self.bound if self.is_floor else self.value <= self.bound
        bound = f"{'≥' if self.is_floor else '≤'} {self.bound:.2g}"
        return [self.what, f"{self.value:.3g}", bound + ("" if is_met else ", **missed**")]


def of(graph: str, now: Counted, before: Counted) -> Iterator[Target]:
    for (on, job, name), bound in _AGAINST_UNTUNED.items():
        if on == graph and job in before:
            share = now[job][name] / before[job][name]
            yield Target(f"{job}: {name}, against the earlier commit's", share, bound)
    for name in ("warp_instructions", "sectors") if before else ():
        shares = {job: now[job][name] / before[job][name] for job in before}
        job = max(shares, key=shares.__getitem__)
        yield Target(f"Most growth in {name} ({job})", shares[job], _MOST_GROWTH)
    for job, bound in _AGAINST_EXACT.items():
        if {job, "jaccard"} <= now.keys() and now[job].get("kind") != "exact":
            share = now[job]["warp_instructions"] / now["jaccard"]["warp_instructions"]
            yield Target(f"{job}: warp instructions, against exact Jaccard's", share, bound)
    for job, figures in now.items():
        if "occupied" in figures:
            excess = figures["sectors"] / figures["occupied"]
            yield Target(f"{job}: sectors, against those of its rows and scores", excess, 1.5)
        if "text" in figures:
            excess = figures["read"] / figures["text"]
            yield Target(f"{job}: sectors beyond the results', against the text's", excess, 1.5)
    if graph == "kron15":
        mains = {job: next(iter(figures["kernels"].values())) for job, figures in now.items()}
        job = min(mains, key=lambda job: mains[job]["active_lanes"])
        yield Target(f"Fewest active lanes ({job})", mains[job]["active_lanes"], 0.7, is_floor=True)
        job = max(mains, key=lambda job: mains[job]["imbalance"])
        yield Target(f"Slowest block against the mean ({job})", mains[job]["imbalance"], 2)
