//! Lists the controls in a file after each frame, if `ROLLCALL_CONTROL_MAP` names one.
//!
//! That lets a check find a control by its name, and then work it with the system's own pointer.

use std::path::PathBuf;
use std::time::Duration;

use egui::accesskit::{Node, Toggled, TreeUpdate};
use serde_json::{Value, json};

pub struct ControlMap {
    path: PathBuf,
    frames: u64,
}

impl ControlMap {
    pub fn if_asked_for(egui: &egui::Context) -> Option<Self> {
        let path = std::env::var_os("ROLLCALL_CONTROL_MAP")?.into();
        egui.enable_accesskit();
        Some(Self { path, frames: 0 })
    }

    pub fn write(&mut self, egui: &egui::Context, tree: &TreeUpdate, before_painting: Duration) {
        let scale = egui.pixels_per_point();
        let control = |(_, node): &(_, Node)| {
            let label = tree.nodes.iter().find(|(id, _)| node.labelled_by().contains(id));
            let bounds = node.bounds()?;
            Some(json!({
                "name": label.and_then(|(_, label)| label.value()).or(node.label()).or(node.value())?,
                "role": format!("{:?}", node.role()),
                "parameter": node.author_id(),
                "value": node.value(),
                "is_on": node.toggled() == Some(Toggled::True),
                "is_enabled": !node.is_disabled(),
                "is_folded": node.is_expanded() == Some(false),
                "bounds": ([bounds.x0, bounds.y0, bounds.x1, bounds.y1].map(|points| points * f64::from(scale))),
            }))
        };
        self.frames += 1;
        let (pointer, is_down) = egui.input(|input| (input.pointer.latest_pos(), input.pointer.any_down()));
        let map = json!({
            "frames": self.frames,
            "is_animating": egui.has_requested_repaint(),
            "frame_s": before_painting.as_secs_f64(),
            "size": <[f32; 2]>::from(scale * egui.content_rect().size()),
            "pointer": pointer.map(|at| <[f32; 2]>::from(scale * at.to_vec2())),
            "is_down": is_down,
            "controls": tree.nodes.iter().filter_map(control).collect::<Value>(),
        });
        // A check that misses its map says so.
        let partial = self.path.with_extension("partial");
        let _ = std::fs::write(&partial, map.to_string()).and_then(|()| std::fs::rename(&partial, &self.path));
    }
}
