"""Model files with random weights, written without PyTorch."""

import numpy as np
import safetensors.numpy


def sage(inputs, outputs, aggregation):
    shapes = {"weight": (outputs, inputs), "root_weight": (outputs, inputs), "bias": outputs}
    return f"kind=sage aggregation={aggregation}", shapes


def gcn(inputs, outputs):
    return "kind=gcn", {"weight": (outputs, inputs), "bias": outputs}


def gat(inputs, outputs):
    shapes = {"weight": (outputs, inputs), "source_attention": outputs, "target_attention": outputs}
    return "kind=gat heads=2 slope=0.2 concat=true self_loops=true", shapes


TANH = ("kind=tanh", {})
LAYERS = {
    "mean": lambda inputs: [sage(inputs, 8, "mean"), ("kind=relu", {}), sage(8, 4, "mean")],
    "max and sum": lambda inputs: [sage(inputs, 8, "max"), TANH, sage(8, 4, "sum")],
    "gcn and gat": lambda inputs: [gcn(inputs, 8), TANH, gat(8, 4)],
    "one sum": lambda inputs: [sage(inputs, 2, "sum")],
}


def write_model(path, name, inputs):
    random = np.random.default_rng(5)
    layers = LAYERS[name](inputs)
    tensors = {}
    settings = {
        "windrow.version": "1",
        "windrow.inputs": str(inputs),
        "windrow.layers": str(len(layers)),
    }
    for number, (words, shapes) in enumerate(layers):
        settings.update(f"{number}.{word}".split("=") for word in words.split())
        for key, shape in shapes.items():
            tensors[f"{number}.{key}"] = random.standard_normal(shape, np.float32) / 2
    safetensors.numpy.save_file(tensors, path, settings)
    return path
