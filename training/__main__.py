"""Train the weights of the kind `pretrained`: python -m training CORPUS OUTPUT.npz"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import jax
import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from plar_core.forecasting.pretrained.network import Weights
from training.corpus import Group, read_corpus
from training.examples import HISTORIES, draw_examples
from training.optimisation import Batch, loss, optimise

CHUNK, HELD_OUT_EXAMPLES = 10_000, 40_000


def drawn(groups: list[Group], count: int, seed: list[int]) -> Batch:
    """Each chunk has a seed of its own, so the number of cores does not matter."""
    examples = []
    with ProcessPoolExecutor(None, get_context("spawn"), threadpool_limits, (1,)) as pool:
        for days, (*_, share) in HISTORIES.items():
            seeds = [[*seed, days, k] for k in range(max(round(share * count / CHUNK), 1))]
            chunks = pool.map(partial(draw_examples, groups, days, CHUNK), seeds)
            shown = tqdm(chunks, f"Drawing, up to {days} days", len(seeds), mininterval=5)
            examples.append(jax.tree.map(lambda *each: np.concatenate(each), *shown))
    return examples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="The folder that holds corpus.json")
    parser.add_argument("output", type=Path, help="A new file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=4_000_000, help="Each takes about 2 KB")
    parser.add_argument("--batches", type=int, default=90_000)
    given = parser.parse_args()
    if given.output.exists():
        parser.error(f"{given.output} exists, and stored models may name it: give a new file.")
    if not (given.corpus / "corpus.json").exists():
        parser.error(f"There is no corpus.json in {given.corpus}: give the corpus' folder.")

    examples = drawn(read_corpus(given.corpus), given.examples, [given.seed, 0])
    held_out = drawn(read_corpus(given.corpus, held_out=True), HELD_OUT_EXAMPLES, [given.seed, 1])

    def check(batches: int, weights: Weights) -> None:
        losses = ", ".join(f"{jax.jit(loss)(weights, [each]):.4f}" for each in held_out)
        tqdm.write(
            f"After {batches:,} batches, the held-out loss by length of history is {losses}."
        )

    weights = optimise(np.random.default_rng(given.seed), examples, given.batches, check)
    np.savez_compressed(given.output, **{name: np.float16(each) for name, each in weights.items()})


if __name__ == "__main__":
    main()
