"""The pieces of fitting that are written by hand, against autograd, finite differences and enumeration."""

import itertools
from pathlib import Path

import pytest
import torch
from torch.nn import functional
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from fit import acoustic, export, recipe, start
from fit.convnet import SOUNDS, ConvNet, Output, Shape, Widths
from fit.fused import FusedStep, load_kernels
from fit.loop import Run
from fit.loss import LevelError, Loss, clip_weight
from fit.papers.hessian_free import HessianFree, conjugate_gradients, curvature
from fit.papers.sequence import SequenceModel, free_energy, nade_log_odds
from fit.papers.variety import onset_weights, varied
from fit.rnn_nade import RnnNade

ROOT = Path(__file__).parents[2]
KERNELS = ROOT / "target/debug/librollcall_fit_kernels.so"


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def small_convnet():
    shape = Shape([-12, 0, 12, 19], [-19, -12, -2, -1, 0, 1, 7, 12], [1, 6, 2], 1, 0.0, 2, (0, 2, 0))
    model = ConvNet(shape, Widths([48, 32, 16], 80, 48, 96, 64, [16, 0, 32], 3), 28, 3)
    for parameter in model.parameters():
        parameter.data += 0.02 * torch.randn_like(parameter)
    # A few keys are never active and the rest come and go, far from the threshold, where rounding would decide.
    hold_active = model.hold_active
    keys = torch.arange(88)

    def scripted(activity, state):
        frames = state.get(model.activity, 0) + torch.arange(len(activity))
        state[model.activity] = frames[-1] + 1
        return hold_active((((frames[:, None] // 6 + keys) % 4 == 0) * (keys % 5 > 0)).float() - 0.5, state)

    model.hold_active = scripted
    return model


def test_the_fused_kernels_give_autograds_gradients_from_stretch_to_stretch():
    kernels = load_kernels(KERNELS)
    if not kernels:
        pytest.skip("this processor has no AVX2")
    model = small_convnet()
    features = torch.randn(36, 99, 28)
    gradients = []
    for step in (acoustic.AutogradStep(model), *(FusedStep(each, model) for each in kernels)):
        state = model.start(2)
        for stretch in features.split([9, 5, 22]):
            step.add(stretch, 2, state, lambda said: (said.activity + 1, said.outputs - 1))
        step.finish()
        gradients.append([parameter.grad for parameter in model.parameters()])
        model.zero_grad()
    for exact, *fused in zip(*gradients, strict=True):
        assert max((exact - each).norm() for each in fused) < 0.1 * exact.norm()


def test_threads_change_a_step_only_by_rounding():
    model = small_convnet()
    fitting = acoustic.Fitting(1, 4, 0.01, 1, 1)
    targets = (torch.rand(3, 16, 88, 3, 8) < 0.01).half()
    records = [
        [torch.ones(1), torch.randn(16, 99, 28), wanted, torch.ones(16, 3), torch.ones(16)] for wanted in targets
    ]
    kernels = next(iter(load_kernels(KERNELS)), None)
    gradients = []
    for threads in (1, 3):
        clips = [acoustic._Clip(record) for record in records]
        acoustic.Teacher(model, fitting, [0, 640, 1280], kernels, threads).teach([*clips, clips[0]])
        gradients.append(parameters_to_vector(parameter.grad for parameter in model.parameters()))
        model.zero_grad()
    assert (gradients[0] - gradients[1]).norm() < 1e-4 * gradients[0].norm()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"keys": 96', '"keys": 90', "multiple of 16"),
        ('"widths"', '"width"', "'widths' is missing"),
        ("{", "", "line 2"),
    ],
)
def test_a_bad_recipe_is_refused_with_the_cause(tmp_path, old, new, cause):
    text = (ROOT / "lab/recipe.json").read_text()
    (tmp_path / "good").write_text(text, encoding="utf-16")
    (tmp_path / "bad").write_text(text.replace(old, new, 1))
    assert recipe.read(tmp_path / "good", {"rounds": 3})["fitting"]["rounds"] == 3
    with pytest.raises(SystemExit, match=cause):
        recipe.read(tmp_path / "bad", {})


def test_stretches_give_what_the_whole_clip_gives():
    model = small_convnet()
    features = torch.randn(20, 99, 28)
    state = model.start(0)
    pieces = torch.cat([model(stretch, 0, state).outputs for stretch in features.split(7)])
    assert torch.allclose(pieces, model(features, 0, model.start(0)).outputs, atol=1e-4)


def test_a_key_stays_active_for_the_hold_from_stretch_to_stretch():
    model = ConvNet(Shape([0], [0], [1, 1], 1, -3.0, 2), Widths([16, 16], 16, 16, 16, 16, [0, 0], 3), 4, 1)
    activity = torch.full((8, 88), -4.0)
    activity[3, 40] = -2
    state = {}
    is_active = torch.cat([model.hold_active(stretch, state) for stretch in activity.split(4)])
    assert is_active.nonzero().tolist() == [[3, 40], [4, 40], [5, 40]]


def test_a_level_that_drifts_within_a_clip_costs_more_than_one_that_is_always_off():
    loss = Loss(torch.ones(1), repeat_weight=1.0, soft_weight=1.0)
    targets = torch.zeros(4, 1, 8)
    targets[..., Output.ONSET] = 1

    def cost(errors):
        level_error = LevelError()
        outputs = [functional.one_hot(torch.tensor(Output.LEVEL), 8).expand(4, 1, 8) * error for error in errors]
        return sum(loss.of_keys(stretch, targets, torch.zeros(4), level_error) for stretch in outputs)

    assert cost([0.3, -0.3]) > cost([0.3, 0.3]) + 1


@pytest.mark.parametrize(("notes", "weight"), [(0, 3), (27, 2.02), (110, 1), (300, 1)])
def test_a_clip_with_few_notes_counts_for_more(notes, weight):
    targets = torch.zeros(300, 88, 2, 8)
    targets[:notes, 40, :, Output.ONSET] = 1
    assert clip_weight(targets) == pytest.approx(weight, abs=0.01)


@pytest.mark.parametrize(("version", "outputs"), [(1, 4), (2, 8)])
def test_an_older_file_begins_a_wider_run_with_its_own_outputs(version, outputs):
    tensors, settings = export.read_weights(ROOT / f"tests/fixtures/model-v{version}.safetensors")
    golden = export.read_weights(ROOT / f"tests/fixtures/model-v{version}.golden.safetensors")[0]["outputs"]
    shape = settings["convnet"] | {"dense_blocks": 2, "active_log_odds": -4, "hold_frames": 8}
    wanted = settings | {"head_ages_samples": [0, *settings["head_ages_samples"]], "convnet": shape}
    model = start.convnet_from(wanted, Widths([], 0, 0, 128, 96, [], 0), tensors, settings)
    rows = model(3 * export._pattern(64, 99, model.channels), 1, model.start(1)).outputs
    heads = rows[:, :-SOUNDS].reshape(64, 88, -1, 8)
    assert model.head.weight.shape[1] == 128
    assert torch.allclose(heads[[0, 5, -1], :, 1:, :outputs].flatten(2), golden, atol=1e-3)


def test_a_run_begins_with_the_language_model_of_its_file():
    tensors, _ = export.read_weights(ROOT / "tests/fixtures/model-v2.safetensors")
    taken = export.language_tensors(start.language_from(tensors, hears=True))
    assert len(taken) == sum(name.startswith("rnn_nade.") for name in tensors)
    for name, tensor in taken.items():
        stored, added = tensor.tensor_split([tensors[name].shape[-1]], -1)
        assert torch.allclose(stored, tensors[name], atol=1e-6) and not added.any()
    assert start.language_from(tensors, hears=False) is None


def test_a_run_that_is_interrupted_ends_with_the_same_weights(tmp_path):
    def fit(name, stop_at):
        torch.manual_seed(0)
        model = torch.nn.Linear(4, 3)

        def backward(step):
            if step == stop_at:
                raise InterruptedError
            model(torch.randn(8, 4)).square().mean().backward()
            return 0.0

        Run(model, tmp_path / name, 100).fit(150, 0.01, 7, backward)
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
    origin, log_odds = parameters_to_vector(parameters).detach(), model.log_odds(frames)
    left, right = torch.randn(2, len(origin), dtype=torch.float64)
    found = left @ curvature(log_odds, parameters)(right)

    def slope(direction):
        ends = []
        for sign in (1, -1):
            vector_to_parameters(origin + sign * 1e-6 * direction, parameters)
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


def test_a_varied_clip_keeps_its_spectrum_its_keys_and_their_weights_together():
    spectra = torch.zeros(1, 6, 252)
    frames = torch.zeros(1, 6, 88)
    spectra[0, 2:, 90] = 1
    frames[0, 2:, 30] = 1
    keys = set()
    for _ in range(60):
        x, y, weights = varied(spectra, frames, onset_weights(frames))
        key = int(y[0, 3].argmax())
        assert x[0, 3].argmax() == 3 * key
        assert weights[0, :, key].tolist() == [1, 3, 3, 1, 1, 1]
        keys.add(key)
    assert keys == {28, 29, 30, 31, 32}
