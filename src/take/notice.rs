//! Something that the user should know.

use std::fmt::Display;

#[derive(Clone)]
pub struct Notice {
    pub text: String,
    pub is_warning: bool,
}

impl Notice {
    /// An error is given with its causes.
    pub fn warning(text: impl Display) -> Self {
        Self { text: format!("{text:#}"), is_warning: true }
    }

    /// For what is no cause for worry.
    pub fn remark(text: String) -> Self {
        Self { text, is_warning: false }
    }
}
