"""The pieces of fitting that are written by hand, against autograd, finite differences and enumeration."""

import itertools
from pathlib import Path

import pytest
import torch
from torch.nn import functional
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from fit import acoustic
from fit.convnet import ConvNet
from fit.fused import FusedStep, load_kernels
from fit.loop import Run
from fit.papers.hessian_free import HessianFree, conjugate_gradients, curvature
from fit.papers.sequence import SequenceModel, free_energy, nade_log_odds
from fit.rnn_nade import RnnNade

KERNELS = Path(__file__).parents[2] / "target/debug/librollcall_fit_kernels.so"


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_fused_kernels_give_autograds_gradients():
    kernels = load_kernels(KERNELS)
    if kernels is None:
        pytest.skip("this processor has no AVX-512 BF16")
    model, features, gradients = ConvNet(18, 20), torch.randn(27, 99, 18), []
    for step in (acoustic.AutogradStep(model), FusedStep(kernels, model)):
        step.add_crop(features, 2, lambda outputs: outputs.float() - 1)
        step.finish()
        gradients.append([parameter.grad for parameter in model.parameters()])
        model.zero_grad()
    for exact, fused in zip(*gradients, strict=True):
        assert (exact - fused).norm() < 0.1 * exact.norm()


def test_the_loss_gradient_is_that_of_the_loss():
    outputs = torch.randn(5, 88, 8, requires_grad=True)
    targets = torch.rand(5, 88, 8) * (torch.rand(5, 88, 8) < 0.3)
    said, wanted = outputs.view(-1, 4).T, targets.view(-1, 4).T
    entropy, positive = functional.binary_cross_entropy_with_logits, torch.tensor(acoustic.ONSET_POSITIVE_WEIGHT)
    shared = acoustic.SHARED_LEVEL_FORGIVEN * float(wanted[0] @ (said[2].detach() - wanted[2]) / wanted[0].sum())
    huber = wanted[0] * functional.huber_loss(
        said[2:], wanted[2:] + torch.tensor([[shared], [0]]), reduction="none", delta=0.4
    )
    loss = acoustic.ONSET_WEIGHT * entropy(said[0], wanted[0], pos_weight=positive, reduction="sum")
    loss += entropy(said[1], wanted[1], reduction="sum")
    loss += acoustic.LEVEL_WEIGHT * huber[0].sum() + acoustic.TIMING_WEIGHT * huber[1].sum()
    loss.backward()
    assert torch.allclose(outputs.grad, acoustic.loss_gradient(outputs.detach(), targets), atol=1e-5)


def test_a_run_that_is_interrupted_ends_with_the_same_weights(tmp_path):
    def fit(name, stop_at):
        torch.manual_seed(0)
        model = torch.nn.Linear(4, 3)

        def backward(step):
            if step == stop_at:
                raise InterruptedError
            model(torch.randn(8, 4)).square().mean().backward()
            return 0.0

        Run(model, tmp_path / name).fit(150, 0.01, 7, backward)
        return model.weight

    with pytest.raises(InterruptedError):
        fit("broken", 130)
    assert torch.equal(fit("broken", 50), fit("whole", None))


@pytest.mark.parametrize("hears", [True, False])
def test_the_language_model_sees_neither_the_future_nor_higher_keys(hears):
    model = RnnNade(hears)
    for parameter in model.parameters():
        parameter.data.normal_(std=0.1)
    evidence, (frames, changes) = torch.randn(6, 1, 88, 5), (torch.rand(2, 6, 1, 88, 2) < 0.1).float()
    before = model(evidence, frames, changes, torch.tensor([0]))
    frames[3], changes[3, :, 40] = 1 - frames[3], 1 - changes[3, :, 40]
    changed = model(evidence, frames, changes, torch.tensor([0])) != before
    assert not changed[:3].any() and not changed[3, :, :40].any()
    assert changed[3, :, 41:].any() and changed[4].any()


def test_a_tiny_rbms_free_energy_matches_enumeration():
    weights, visible_bias, hidden_bias = torch.randn(3, 4), torch.randn(4), torch.randn(3)
    visible, hidden = (torch.tensor(list(itertools.product([0.0, 1.0], repeat=n))) for n in (4, 3))
    minus_energy = (visible @ visible_bias)[:, None] + hidden @ hidden_bias + visible @ weights.T @ hidden.T
    assert torch.allclose(free_energy(visible, weights, visible_bias, hidden_bias), -minus_energy.logsumexp(1))


def test_a_tiny_nade_sums_to_one():
    visible = torch.tensor(list(itertools.product([0.0, 1.0], repeat=5)))
    log_odds = nade_log_odds(visible, torch.randn(3, 5), torch.randn(5, 3), torch.randn(3).expand(32, 3))
    surprise = functional.binary_cross_entropy_with_logits(log_odds, visible, reduction="none").sum(1)
    assert float((-surprise).exp().sum()) == pytest.approx(1)


@pytest.mark.parametrize("estimator", ["independent", "nade"])
def test_the_curvature_product_matches_finite_differences(estimator):
    model, frames = SequenceModel(estimator, 3, 2).double(), (torch.rand(2, 5, 88) < 0.05).double()
    parameters = list(model.parameters())
    start, log_odds = parameters_to_vector(parameters).detach(), model.log_odds(frames)
    left, right = torch.randn(2, len(start), dtype=torch.float64)
    found = left @ curvature(log_odds, parameters)(right)

    def slope(direction):
        ends = []
        for sign in (1, -1):
            vector_to_parameters(start + sign * 1e-6 * direction, parameters)
            ends.append(model.log_odds(frames).detach())
        return (ends[0] - ends[1]) / 2e-6

    probability = log_odds.detach().sigmoid()
    expected = (slope(left) * probability * (1 - probability) * slope(right)).sum() / 10
    assert float(found) == pytest.approx(float(expected), rel=1e-5)


def test_conjugate_gradients_solve_a_small_system():
    root, target = torch.randn(5, 5, dtype=torch.float64), torch.randn(5, dtype=torch.float64)
    matrix = root @ root.T + torch.eye(5)
    assert torch.allclose(matrix @ conjugate_gradients(matrix.mv, target, 0 * target, 5), target)


def test_hessian_free_steps_never_raise_the_loss():
    model, frames = SequenceModel("nade", 6, 4), (torch.rand(4, 1, 88) < 0.05).float().repeat(1, 10, 1)
    optimiser = HessianFree(list(model.parameters()), model.log_odds)
    losses = [optimiser.step(frames, 4, 8) for _ in range(10)]
    assert losses == sorted(losses, reverse=True) and losses[-1] < 0.6 * losses[0]
