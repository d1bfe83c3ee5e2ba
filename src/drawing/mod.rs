//! How notes look, in the editor and in a picture.

mod picture;

#[cfg(all(feature = "plugin", any(windows, target_os = "macos")))]
pub use picture::clip_icon_bytes;
pub use picture::picture_bytes;

/// From deep blue when soft to pale gold when loud. It brightens all the way, so it reads without colour vision.
pub fn velocity_colour(velocity: u8) -> [u8; 3] {
    const STOPS: [[f32; 3]; 3] = [[62.0, 98.0, 190.0], [84.0, 190.0, 226.0], [255.0, 226.0, 140.0]];
    let position = ((f32::from(velocity) - 25.0) / 42.0).clamp(0.0, 1.999);
    let [from, to] = [STOPS[position as usize], STOPS[position as usize + 1]];
    std::array::from_fn(|part| (from[part] + (to[part] - from[part]) * position.fract()) as u8)
}
