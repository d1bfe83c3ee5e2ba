"""Fits Rollcall's weights to examples that the Rust code renders."""
