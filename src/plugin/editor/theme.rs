//! Colours and spacing. Nothing is told by red against green: warnings are amber, and say what they mean.

use egui::{Color32, Context, CornerRadius, FontId, Frame, Margin, Stroke, TextStyle, Theme, vec2};

pub const BACKGROUND: Color32 = Color32::from_rgb(15, 17, 22);
pub const PANEL: Color32 = Color32::from_rgb(24, 27, 35);
pub const WELL: Color32 = Color32::from_rgb(38, 43, 55);
pub const LINE: Color32 = Color32::from_rgb(56, 63, 80);
pub const FAINT: Color32 = Color32::from_rgb(146, 155, 174);
pub const TEXT: Color32 = Color32::from_rgb(208, 214, 226);
pub const BRIGHT: Color32 = Color32::from_rgb(245, 247, 252);
pub const ACCENT: Color32 = Color32::from_rgb(96, 190, 232);
pub const SELECTED: Color32 = Color32::from_rgb(40, 92, 128);
pub const WAVE: Color32 = Color32::from_rgb(92, 124, 160);
pub const CHOSEN: Color32 = Color32::from_rgb(255, 128, 196);
pub const WARNING: Color32 = Color32::from_rgb(255, 196, 84);

pub const BODY: FontId = FontId::proportional(13.0);
pub const SMALL: FontId = FontId::proportional(12.0);
pub const TINY: FontId = FontId::proportional(10.5);
pub const MARGIN: f32 = 12.0;

pub fn panel() -> Frame {
    Frame::new().fill(PANEL).inner_margin(Margin::symmetric(MARGIN as i8, 7))
}

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.style_mut_of(Theme::Dark, |style| {
        style.text_styles.extend([(TextStyle::Body, BODY), (TextStyle::Button, BODY), (TextStyle::Small, TINY)]);
        style.interaction.selectable_labels = false;
        style.spacing.scroll = egui::style::ScrollStyle {
            foreground_color: true,
            dormant_handle_opacity: 0.35,
            active_handle_opacity: 0.35,
            ..egui::style::ScrollStyle::thin()
        };
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.button_padding = vec2(9.0, 3.0);
        style.spacing.interact_size.y = 22.0;
        style.spacing.tooltip_width = 320.0;
        let visuals = &mut style.visuals;
        visuals.panel_fill = PANEL;
        visuals.window_fill = WELL;
        visuals.extreme_bg_color = BACKGROUND;
        visuals.selection.bg_fill = SELECTED;
        visuals.selection.stroke = Stroke::new(1.0, BRIGHT);
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke = Stroke::new(1.0, WELL);
        for (widget, fill, text) in [
            (&mut widgets.noninteractive, PANEL, TEXT),
            (&mut widgets.inactive, WELL, TEXT),
            (&mut widgets.hovered, LINE, BRIGHT),
            (&mut widgets.active, SELECTED, BRIGHT),
        ] {
            widget.bg_fill = fill;
            widget.weak_bg_fill = fill;
            widget.fg_stroke.color = text;
            widget.corner_radius = CornerRadius::same(4);
        }
    });
}
