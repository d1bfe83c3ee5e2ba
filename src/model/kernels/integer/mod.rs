//! An affine layer on 7-bit inputs and 8-bit weights, which is up to four times as fast as on floats.
//!
//! Each input channel has its own range, and each output its own scale. Sums are exact, so every instruction set
//! gives the same result. What is added afterwards, such as a skip connection, stays in floats.

mod lanes;
mod product;

use aligned_vec::AVec;
use lanes::{GROUP_QUADS, Quads};
use product::{Packed, Product, at_least};

use super::{InstructionSet, ROWS_MULTIPLE, Rows, WIDTH_MULTIPLE};
use crate::simd::inlined;

const MOST: f32 = 127.0;
/// Keeps [`lanes::narrow_reach`] within 16 bits, though each of its weights may be rounded up by a half.
const MOST_REACH: f32 = i16::MAX as f32 / MOST - GROUP_QUADS as f32;
/// Adding this leaves the nearest whole number in a float's lowest bits.
const ROUNDER: f32 = 12_582_912.0;

pub struct IntegerDense {
    /// For each input channel, its byte is `input * gain + offset`, where the offset includes [`ROUNDER`]. They repeat for
    /// [`ROWS_MULTIPLE`] rows, which makes one loop long enough for the compiler to vectorise well.
    gains: AVec<f32>,
    offsets: AVec<f32>,
    packed: Packed,
}

impl IntegerDense {
    /// `weights` is `[output][tap][channel]`, and the channels are a multiple of [`WIDTH_MULTIPLE`]. Each channel's
    /// values are taken to lie in its `[low, high]` of `ranges`, which must hold zero.
    pub fn new(weights: &[f32], bias: &[f32], ranges: &[[f32; 2]]) -> Self {
        let inputs = weights.len() / bias.len();
        let vectors = bias.len().div_ceil(WIDTH_MULTIPLE);
        let gains: Vec<f32> = ranges.iter().map(|[low, high]| MOST / (high - low).max(1e-6)).collect();
        let offsets: Vec<f32> = ranges.iter().zip(&gains).map(|([low, _], gain)| (-low * gain).round()).collect();
        let mut layer = Packed {
            channels: ranges.len(),
            weights: vec![Quads::default(); inputs / 4 * vectors],
            scales: vec![0.0; vectors * WIDTH_MULTIPLE],
            bias: vec![0.0; vectors * WIDTH_MULTIPLE],
            floor: f32::NEG_INFINITY,
        };
        for (output, weights) in weights.chunks(inputs).enumerate() {
            let by_step: Vec<f32> =
                weights.iter().zip(gains.iter().cycle()).map(|(weight, gain)| weight / gain).collect();
            let scale = finest_scale(&by_step);
            layer.scales[output] = scale;
            layer.bias[output] = bias[output];
            for (input, weight) in by_step.iter().map(|weight| (weight / scale).round()).enumerate() {
                let quads = &mut layer.weights[input / 4 * vectors + output / WIDTH_MULTIPLE];
                quads.0[output % WIDTH_MULTIPLE][input % 4] = weight as i8;
                layer.bias[output] -= scale * weight * offsets[input % ranges.len()];
            }
        }
        Self {
            gains: AVec::from_slice(0, &gains.repeat(ROWS_MULTIPLE)),
            offsets: AVec::from_iter(0, offsets.repeat(ROWS_MULTIPLE).iter().map(|offset| offset + ROUNDER)),
            packed: layer,
        }
    }

    pub fn rectified(self) -> Self {
        Self { packed: Packed { floor: 0.0, ..self.packed }, ..self }
    }

    /// Turns rows of input into bytes.
    pub fn quantise(&self, set: InstructionSet, input: &[f32], bytes: &mut [u8]) {
        set.dispatch(inlined(
            #[inline(always)]
            || {
                for (input, bytes) in input.chunks(self.gains.len()).zip(bytes.chunks_mut(self.gains.len())) {
                    for (((input, byte), gain), offset) in
                        input.iter().zip(bytes).zip(&self.gains[..]).zip(&self.offsets[..])
                    {
                        let rounded = at_least(input * gain + offset, ROUNDER);
                        *byte = (rounded.to_bits() - ROUNDER.to_bits()).min(MOST as u32) as u8;
                    }
                }
            },
        ));
    }

    /// `output = activation(input * weights + bias + added)`, in one pass.
    pub fn apply(&self, set: InstructionSet, input: Rows<u8>, added: Option<&[f32]>, output: &mut [f32]) {
        assert!(output.len().is_multiple_of(ROWS_MULTIPLE * self.packed.bias.len()));
        Product { layer: &self.packed, input, added, output }.compute(set);
    }
}

/// The least unit for one output's weights in which each fits a byte, and no sum can overflow.
fn finest_scale(weights: &[f32]) -> f32 {
    let greatest = weights.iter().fold(1e-20f32, |most, weight| most.max(weight.abs()));
    let reach = weights.as_chunks().0.iter().map(lanes::narrow_reach).fold(0.0, f32::max);
    (greatest / MOST).max(reach / MOST_REACH)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::super::Dense;
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_portable_result_and_that_is_near_the_float_one() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
        let mut random = |length: usize| (0..length).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>();
        for (outputs, stride) in [(16, 16), (20, 32), (48, 48), (64, 16), (80, 64), (96, 32), (112, 16)] {
            let weights = random(outputs * 2 * stride);
            let bias = random(outputs);
            let input = random(25 * stride);
            let float = Dense::new(&weights, &bias).rectified();
            let added = random(24 * float.width());
            let mut exact = vec![0.0; added.len()];
            let rows = Rows { taps: &[&input, &input[stride..]], stride };
            float.apply(InstructionSet::best(), rows, Some(&added), &mut exact);

            let ranges: Vec<_> = (0..stride).map(|channel| [-1.05, 1.05 + channel as f32 / 64.0]).collect();
            let layer = IntegerDense::new(&weights, &bias, &ranges).rectified();
            for set in InstructionSet::available() {
                let mut bytes = vec![0; input.len()];
                layer.quantise(set, &input, &mut bytes);
                let input = Rows { taps: &[&bytes, &bytes[stride..]], stride };
                let mut found = vec![f32::NAN; added.len()];
                layer.apply(set, input, Some(&added), &mut found);
                let mut portable = vec![f32::NAN; added.len()];
                Product { layer: &layer.packed, input, added: Some(&added), output: &mut portable }.portable();
                assert_eq!(found, portable, "{}", set.name);
                // Each of the products adds a rounding error of about 0.005, and they are independent.
                let allowed = 5.0 * 0.005 * (2.0 * stride as f32).sqrt();
                assert!(found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < allowed), "{}", set.name);
            }
        }
    }

    #[test]
    fn no_pattern_of_signs_overflows_the_narrow_sums() {
        for signs in (0..=u16::MAX).step_by(97).chain([0x3333, 0xcccc, 0xffff]) {
            let is_positive = |input: usize| signs >> input & 1 == 1;
            let weights: [f32; 16] = std::array::from_fn(|input| if is_positive(input) { 1.0 } else { -1.0 });
            let layer = IntegerDense::new(&weights, &[0.0], &[[0.0, 1.0]; 16]);
            // Even rows wake only the positive weights, and odd rows only the negative ones.
            let bytes: [u8; 8 * 16] =
                std::array::from_fn(|index| if is_positive(index % 16) == (index % 32 < 16) { 127 } else { 0 });
            for set in InstructionSet::available() {
                let mut output = [0.0; 8 * 16];
                layer.apply(set, Rows { taps: &[&bytes], stride: 16 }, None, &mut output);
                assert!((output[0] - signs.count_ones() as f32).abs() < 0.3, "{} {signs:x}", set.name);
                assert!((output[16] + signs.count_zeros() as f32).abs() < 0.3, "{} {signs:x}", set.name);
            }
        }
    }

    #[test]
    fn inputs_out_of_range_are_clipped_and_the_greatest_products_do_not_saturate() {
        let layer = IntegerDense::new(&[1.0; 16], &[0.0], &[[0.0, 2.0]; 16]);
        for set in InstructionSet::available() {
            let mut bytes = [0; 8 * 16];
            layer.quantise(set, &[[9.0; 32], [1e30; 32], [-9.0; 32], [-3e5; 32]].concat(), &mut bytes);
            let mut output = [0.0; 8 * 16];
            layer.apply(set, Rows { taps: &[&bytes], stride: 16 }, None, &mut output);
            assert_eq!(bytes.as_chunks().0, [[127; 64], [0; 64]], "{}", set.name);
            // Eight equal weights share a 16-bit sum, so each is 31.751 units, and is rounded to 32.
            assert!((output[0] - 32.0 * 32.0 / 31.751).abs() < 1e-4 && output[7 * 16] == 0.0, "{}", set.name);
        }
    }
}
