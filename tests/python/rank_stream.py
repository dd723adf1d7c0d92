"""One rank of test_torch_ranks.py. It saves the snapshots that it has trained on."""

import pickle
import sys
from pathlib import Path

import torch
import windrow
import windrow.torch as wt
from rank_training import error_of


def model_for(number):
    """The first does not look at degrees, and the next does."""
    torch.manual_seed(number)
    return (wt.SAGE if number == 0 else wt.GCN)(5, 3 + number)


def main(largest_state):
    windrow._graph._LARGEST_STATE = largest_state
    torch.distributed.init_process_group("gloo")
    rank, seen = torch.distributed.get_rank(), []
    first = ("graph", model_for(0), "x.npy") if rank == 0 else ("missing", None, "missing")
    live = wt.stream(*first, window=60, memory="96M")

    def train(snapshot):
        part = snapshot.graph
        x = wt.on_disk(part, snapshot.features)
        seen.append((part.rows, x[:], snapshot.labels, model_for(1)(part, x)[:].detach()))
        return model_for(1) if rank == 0 and len(seen) == 1 else None

    live.feed("events" if rank == 0 else [], train=train, labels_in_batch=3)
    found = live.embeddings().values if rank == 0 else error_of(live.embeddings)
    mismatch = error_of(lambda: live.snapshot("last") if rank == 0 else live.feed([]))
    Path(f"rank-{rank}").write_bytes(pickle.dumps((seen, found, mismatch)))
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main(int(sys.argv[1]))
