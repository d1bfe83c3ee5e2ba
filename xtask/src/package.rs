//! Bundles, the user's plugin folders, and the release archive.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fmt::Write;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::macos;
use crate::shell::{cargo, metadata, output, run, target_folder};

const BUNDLES: [&str; 2] = ["Rollcall.clap", "Rollcall.vst3"];

/// Returns the folder that holds the release bundles.
pub fn bundle() -> Result<PathBuf> {
    let target = target_folder()?;
    let arguments = ["--release".to_owned()];
    nice_plug_xtask::build(&["rollcall".to_owned()], &arguments)?;
    nice_plug_xtask::bundle(&target, "rollcall", &arguments, false)?;
    Ok(target.join("bundled"))
}

/// Builds both programs, and returns their folder.
pub fn programs() -> Result<PathBuf> {
    run(cargo().args(["build", "--release", "--features", "live", "--bins"]))?;
    Ok(target_folder()?.join("release"))
}

pub fn copy_all(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop).with_context(|| format!("cannot copy {}", from.display()));
    }
    fs::create_dir_all(to)?;
    from.read_dir()?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy_all(&from.join(&name), &to.join(&name))
    })
}

pub fn install() -> Result<()> {
    let home = std::env::home_dir().context("there is no home folder")?;
    let folders = match OS {
        "macos" => ["CLAP", "VST3"].map(|kind| home.join("Library/Audio/Plug-Ins").join(kind)),
        // FL Studio and Live look only here.
        "windows" => {
            let common = std::env::var_os("CommonProgramFiles").context("Windows names no Common Files folder")?;
            ["CLAP", "VST3"].map(|kind| Path::new(&common).join(kind))
        }
        _ => [".clap", ".vst3"].map(|kind| home.join(kind)),
    };
    let built = bundle()?;
    for (name, folder) in BUNDLES.into_iter().zip(folders) {
        // By rename, since writing over a library that a DAW has loaded would crash it.
        let staging = fs::create_dir_all(&folder).and_then(|()| tempfile::tempdir_in(&folder));
        let needs_rights = staging.as_ref().is_err_and(|error| error.kind() == ErrorKind::PermissionDenied);
        let advice = match needs_rights && OS == "windows" {
            true => {
                ". That takes an administrator: right-click your terminal, choose Run as administrator, and try again"
            }
            false => "",
        };
        let staging = staging.with_context(|| format!("cannot write to {}{advice}", folder.display()))?;
        let installed = folder.join(name);
        copy_all(&built.join(name), &staging.path().join(name))?;
        if installed.exists() {
            fs::rename(&installed, staging.path().join("old"))
                .with_context(|| format!("cannot replace {}", installed.display()))?;
        }
        fs::rename(staging.path().join(name), &installed)?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

pub fn dist() -> Result<()> {
    let processor = if OS == "macos" { "universal" } else { ARCH };
    let name = format!("rollcall-{}-{OS}-{processor}", env!("CARGO_PKG_VERSION"));
    let folder = target_folder()?.join("dist");
    fs::create_dir_all(&folder)?;
    let staging = tempfile::tempdir_in(&folder)?;
    let root = staging.path().join(&name);
    fs::create_dir_all(root.join("assets"))?;
    if OS == "macos" { macos::pack(&root) } else { pack(&root) }?;
    for path in ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs", "assets/demo.ogg"] {
        copy_all(path.as_ref(), &root.join(path))?;
    }
    fs::write(root.join("THIRD-PARTY-LICENSES.txt"), third_party_licences()?)?;

    let archive = format!("{name}.{}", if OS == "windows" { "zip" } else { "tar.gz" });
    run(Command::new("tar").args(["-caf", &archive, &name]).current_dir(&staging))?;
    fs::rename(staging.path().join(&archive), folder.join(&archive))?;
    println!("Wrote {}", folder.join(archive).display());
    Ok(())
}

fn pack(root: &Path) -> Result<()> {
    let bundles = bundle()?;
    BUNDLES.into_iter().try_for_each(|bundle| copy_all(&bundles.join(bundle), &root.join(bundle)))?;
    let programs = programs()?;
    let names = ["rollcall", "rollcall-live"].map(|program| format!("{program}{EXE_SUFFIX}"));
    names.iter().try_for_each(|name| copy_all(&programs.join(name), &root.join(name)))
}

/// The licence, source and notices of each crate that is linked in.
fn third_party_licences() -> Result<String> {
    let linked =
        output(cargo().args(["tree", "--features", "live", "--edges", "normal,no-proc-macro", "--prefix", "none"]))?;
    let metadata = metadata(&["--features", "live", "--filter-platform", "host-tuple"])?;
    let mut text = String::new();
    for package in metadata["packages"].as_array().context("Cargo lists no packages")? {
        let field = |name: &str| package[name].as_str().unwrap_or("");
        let title = format!("{} v{}", field("name"), field("version"));
        if package["source"].is_null() || !linked.lines().any(|line| line.starts_with(&title)) {
            continue;
        }
        writeln!(text, "==== {title}: {} ====\n{}\n", field("license"), field("repository"))?;
        let root = Path::new(field("manifest_path")).with_file_name("");
        for entry in [root.join("fonts"), root].iter().flat_map(fs::read_dir).flatten().flatten() {
            let name = entry.file_name().to_string_lossy().to_uppercase();
            let is_font_licence =
                name.ends_with(".TXT") && entry.path().parent().is_some_and(|folder| folder.ends_with("fonts"));
            if is_font_licence || ["LICEN", "COPYING", "NOTICE"].iter().any(|start| name.starts_with(start)) {
                writeln!(text, "{}", fs::read_to_string(entry.path()).unwrap_or_default())?;
            }
        }
    }
    Ok(text)
}
