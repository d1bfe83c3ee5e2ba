"""The 2013 paper's features (section 4): PCA whitening, then sparse RBMs, stacked and fine-tuned."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from fit.papers.common import descend

HIDDEN = 256
VARIANCE_KEPT = 0.99
SPARSITY = 0.08
BATCH = 256


def whitening(spectra: Tensor) -> nn.Linear:
    variances, directions = (part.flip(-1) for part in torch.linalg.eigh(spectra.T.cov()))
    kept = int((variances.cumsum(0) < VARIANCE_KEPT * variances.sum()).sum()) + 1
    layer = nn.Linear(spectra.shape[1], kept).requires_grad_(False)
    layer.weight.copy_((directions[:, :kept] / variances[:kept].sqrt()).T)
    layer.bias.copy_(-layer.weight @ spectra.mean(0))
    return layer


def pretrain(data: Tensor, gaussian: bool, steps: int) -> nn.Linear:
    """One sparse RBM, by one step of contrastive divergence. Whitened input has Gaussian visible units."""
    layer, visible_bias = nn.Linear(data.shape[1], HIDDEN), torch.zeros(data.shape[1], requires_grad=True)

    def energy(visible: Tensor) -> Tensor:
        own = (visible - visible_bias).square().sum(1) / 2 if gaussian else -visible @ visible_bias
        return (own - functional.softplus(layer(visible)).sum(1)).mean()

    def loss() -> Tensor:
        visible = data[torch.randint(len(data), (BATCH,))]
        hidden: Tensor = layer(visible).sigmoid()
        mean = (hidden.bernoulli() @ layer.weight + visible_bias).detach()
        penalty = 10 * (hidden.mean(0) - SPARSITY).square().sum()
        return energy(visible) - energy(mean if gaussian else mean.sigmoid()) + penalty

    descend("sparse RBM", [*layer.parameters(), visible_bias], steps, 2e-3, loss)
    return layer


def fit(spectra: Tensor, frames: Tensor, steps: int) -> tuple[nn.ModuleDict, Tensor]:
    """From `[frame, bin]` and `[frame, key]`. Returns the layers, and the top hidden layer for each frame."""
    whiten = whitening(spectra[::3])
    white = whiten(spectra)
    first = pretrain(white, True, steps // 6)
    second = pretrain(first(white).sigmoid().detach(), False, steps // 6)
    output = nn.Linear(HIDDEN, frames.shape[1])
    nn.init.constant_(output.bias, -3.0)
    body = nn.Sequential(first, nn.Sigmoid(), second, nn.Sigmoid())

    def loss() -> Tensor:
        batch = torch.randint(len(white), (BATCH,))
        return frames.shape[1] * functional.binary_cross_entropy_with_logits(output(body(white[batch])), frames[batch])

    descend("DBN", [*body.parameters(), *output.parameters()], steps, 5e-3, loss)
    layers = nn.ModuleDict({"whiten": whiten, "first": first, "second": second, "output": output})
    return layers, body(white).detach()
