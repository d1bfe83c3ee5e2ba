//! Builds for both of Apple's processors at once, and signs without a certificate.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, run, target_folder};

const TARGETS: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];

/// Without the last key, macOS ends an app that opens the microphone.
const APP_KEYS: [(&str, &str); 8] = [
    ("CFBundleExecutable", "rollcall-live"),
    ("CFBundleIdentifier", "org.rollcall.live"),
    ("CFBundleName", "Rollcall Live"),
    ("CFBundlePackageType", "APPL"),
    ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
    // The audio library needs it. An older system then says so, and does not start the app.
    ("LSMinimumSystemVersion", "14.2"),
    ("NSPrincipalClass", "NSApplication"),
    ("NSMicrophoneUsageDescription", "Rollcall listens to your instrument, to turn it into MIDI."),
];

/// Puts both bundles, the command line and the app in `root`.
pub fn pack(root: &Path) -> Result<()> {
    let built = target_folder()?;
    let build = |arguments: &[&str]| {
        run(cargo()
            .args(["build", "--release"])
            .args(TARGETS.map(|target| format!("--target={target}")))
            .args(arguments))
    };
    let join = |name: &str, to: &Path| {
        let halves = TARGETS.map(|target| built.join(target).join("release").join(name));
        run(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(to))
    };
    build(&["--lib"])?;
    nice_plug_xtask::bundle(&built, "rollcall", &["--release".to_owned()], true)?;
    for name in ["Rollcall.clap", "Rollcall.vst3"] {
        run(Command::new("ditto").arg(built.join("bundled").join(name)).arg(root.join(name)))?;
        sign(&root.join(name))?;
    }

    build(&["--features", "live", "--bins"])?;
    join("rollcall", &root.join("rollcall"))?;
    sign(&root.join("rollcall"))?;
    let app = root.join("Rollcall Live.app");
    fs::create_dir_all(app.join("Contents/MacOS"))?;
    join("rollcall-live", &app.join("Contents/MacOS/rollcall-live"))?;
    let keys = APP_KEYS.map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n")).concat();
    let list =
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{keys}</dict></plist>\n");
    fs::write(app.join("Contents/Info.plist"), list)?;
    sign(&app)
}

fn sign(path: &Path) -> Result<()> {
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(path))?;
    run(Command::new("codesign").args(["--verify", "--strict"]).arg(path))
}
