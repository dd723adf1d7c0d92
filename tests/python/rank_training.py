"""One rank of test_torch_ranks.py: rank_training.py PARTS TINY_PARTS. It saves what it finds."""

import math
import sys

import numpy as np
import torch
import windrow
import windrow.torch as wt
from torch.nn import functional
from torch.nn.parallel import DistributedDataParallel

WIDTH = 70  # Enough for two panels, of different widths.
TYPES = 3


class FirstMessage(wt.SAGA):
    """It depends on the order of the sources."""

    def apply_vertex(self, vertex, accumulated):
        return accumulated[:, 0] - accumulated[:, -1] / 2


LAYERS = {
    "gcn": lambda: wt.GCN(WIDTH, WIDTH),
    "commnet": lambda: wt.CommNet(WIDTH, WIDTH),
    "sage": lambda: wt.SAGE(WIDTH, WIDTH),
    "max_pool": lambda: wt.MaxPoolGCN(WIDTH, WIDTH),
    "gated": lambda: wt.GatedGCN(WIDTH, WIDTH),
    "ggnn": lambda: wt.GGNN(WIDTH),
    "gat": lambda: wt.GAT(WIDTH, WIDTH // 2, heads=2),
    "rgcn": lambda: wt.RGCN(WIDTH, WIDTH, TYPES),
    "typed_ggnn": lambda: wt.GGNN(WIDTH, edge_types=TYPES),
    "first": lambda: FirstMessage("concat", self_loops=True),
}


class Model(torch.nn.Module):
    def __init__(self, name):
        super().__init__()
        torch.manual_seed(0)
        self.layers = torch.nn.ModuleList([LAYERS[name](), LAYERS[name](), wt.GCN(WIDTH, 3)])
        self.double()

    def forward(self, graph, x):
        for layer in self.layers:
            x = layer(graph, x.tanh())
        return x


def losses(scores, rows):
    """Of a third of the vertices, so that the ranks have different numbers."""
    chosen = torch.nonzero(rows % 3 == 0).view(-1)
    return functional.cross_entropy(scores[chosen], rows[chosen] // 3 % 3, reduction="none")


def train(part, name, x):
    model = DistributedDataParallel(Model(name))
    scores = model(part, x)
    loss = part.mean(losses(scores, part.rows))
    loss.backward()
    return part.rows, scores[:].detach(), loss.item(), [p.grad for p in model.parameters()]


def slopes_with_dropout(part, x):
    """The loss's slope in one direction: by its gradients, and by a small step either way."""
    model = Model("gat")
    for layer in model.layers[:2]:
        layer.dropout = 0.5
    parameters = list(model.parameters())
    direction = [torch.randn_like(parameter) for parameter in parameters]
    model = DistributedDataParallel(model)

    def loss_after(step, seed=1):
        for parameter, change in zip(parameters, direction, strict=True):
            parameter.data += step * change
        torch.manual_seed(seed + torch.distributed.get_rank())
        return part.mean(losses(model(part, x), part.rows))

    loss = loss_after(0)
    loss.backward()
    with torch.no_grad():
        assert loss_after(0, seed=100) != loss
        by_steps = (loss_after(1e-7) - loss_after(-2e-7)).item() / 2e-7
    changes = zip(parameters, direction, strict=True)
    return sum((parameter.grad * change).sum().item() for parameter, change in changes), by_steps


def close_at_once(parts, x):
    """A rank that closes its part right after a call must not make a slower rank's call fail."""
    for turn in range(90):
        with wt.open_part(parts, memory="64M", threads=1) as part:
            if turn % 3 > 0:
                wt.aggregate(part, x)


def error_of(action):
    try:
        action()
    except windrow.Error as error:
        return str(error)
    return ""


def main(parts, tiny_parts):
    part = wt.open_part(parts, memory="64M")
    x = part.load("x.npy")
    assert np.array_equal(x, np.load("x.npy")[part.rows])
    close_at_once(parts, x)
    found = {name: train(part, name, x) for name in LAYERS}
    windrow._graph._LARGEST_STATE = 40_000
    rank = torch.distributed.get_rank()
    # As if on several machines, and so with TLS.
    paged = wt.open_part(parts, memory="64M", threads=2, host=f"127.0.0.{rank + 1}")
    found |= {
        f"{name} on disk": train(paged, name, wt.on_disk(paged, "x.npy"))
        for name in ("gcn", "gat", "rgcn")
    }
    by_gradients, by_steps = slopes_with_dropout(part, x)
    assert math.isclose(by_gradients, by_steps, rel_tol=1e-5), (by_gradients, by_steps)
    tiny = wt.open_part(tiny_parts, memory="64M")
    found |= {f"{name} tiny": train(tiny, name, tiny.load("tiny.npy")) for name in LAYERS}
    errors = [
        error_of(part.pagerank),
        error_of(lambda: wt.aggregate(part, x[:, : rank + 1])),
        error_of(lambda: wt.aggregate(part, x)),
    ]
    torch.save((found, errors), f"rank-{rank}.pt")
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main(*sys.argv[1:])
