//! Decides where each input's notes go, so that no output lands on another.

use std::collections::HashSet;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::job::Job;
use super::options::Options;
use super::output::{Kind, Output, is_standard};
use crate::files::looks_like_audio;

pub fn jobs(options: &Options) -> Result<Vec<Job>> {
    let inputs: Vec<_> = options.inputs.iter().flat_map(|input| files_for(input)).collect();
    ensure!(options.output.is_none() || inputs.len() == 1, "-o takes one input; use --out-dir for several");
    let reads_standard_input = inputs.iter().filter(|input| is_standard(input)).count();
    ensure!(reads_standard_input <= 1, "standard input can be read only once");
    ensure!(
        reads_standard_input == 0 || inputs.len() == 1 || options.out_dir.is_some(),
        "use --out-dir when - is one of several inputs"
    );
    if let Some(folder) = &options.out_dir {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    }
    let usual = |input: &Path| match (&options.output, &options.out_dir) {
        (Some(output), _) => output.clone(),
        (_, Some(folder)) if is_standard(input) => folder.join("stdin.mid"),
        (_, Some(folder)) => folder.join(input.file_name().unwrap_or_default()).with_extension("mid"),
        _ if is_standard(input) => input.to_owned(),
        _ => input.with_extension("mid"),
    };
    let wanted: HashSet<_> = inputs.iter().map(|input| identity(&usual(input))).collect();
    let sources: HashSet<_> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    let mut taken = HashSet::new();
    let job = |input: &PathBuf| {
        let mut path = usual(input);
        let renamed = !taken.insert(identity(&path));
        if renamed {
            let mut numbered = (2..).map(|number| {
                let mut name = path.file_stem().unwrap_or_default().to_owned();
                name.push(format!("-{number}.mid"));
                path.with_file_name(name)
            });
            path = numbered
                .find(|path| !wanted.contains(&identity(path)) && taken.insert(identity(path)))
                .expect("endless");
        }
        let outputs = outputs(path, options)?;
        let refusal = outputs.iter().find_map(|output| refusal(output, &sources, options));
        Ok(Job { input: input.clone(), outputs, renamed, refusal })
    };
    inputs.iter().map(job).collect()
}

/// A folder stands for the audio files in it, but not for those that are hidden or deeper. One with none stays, to be refused.
fn files_for(input: &Path) -> Vec<PathBuf> {
    let entries = input.read_dir().into_iter().flatten().flatten().filter(|_| !is_standard(input));
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut files: Vec<_> = shown.map(|entry| entry.path()).filter(|path| looks_like_audio(path)).collect();
    files.sort();
    if files.is_empty() { vec![input.to_owned()] } else { files }
}

/// Standard output has room for one kind, so there `--tsv` and `--picture` choose it.
fn outputs(path: PathBuf, options: &Options) -> Result<Vec<Output>> {
    let asked = [(options.tsv, Kind::Table, "tsv"), (options.picture, Kind::Picture, "png")];
    let mut extras = asked
        .into_iter()
        .filter(|extra| extra.0)
        .map(|(_, kind, extension)| Output { path: path.with_extension(extension), kind });
    if !is_standard(&path) {
        return Ok([Output { path: path.clone(), kind: Kind::of_name(&path) }].into_iter().chain(extras).collect());
    }
    let kind = extras.next().map_or(Kind::Midi, |extra| extra.kind);
    ensure!(extras.next().is_none(), "standard output takes either --tsv or --picture, not both");
    let is_legible = kind == Kind::Table || options.force || !std::io::stdout().is_terminal();
    ensure!(is_legible, "standard output is a terminal; name a file with -o, or redirect it");
    Ok(vec![Output { path, kind }])
}

fn refusal(output: &Output, sources: &HashSet<PathBuf>, options: &Options) -> Option<String> {
    let existing =
        output.path.canonicalize().ok().filter(|existing| existing.is_file() && !output.goes_to_standard_output())?;
    let path = output.path.display();
    if sources.contains(&existing) {
        Some(format!("{path} is an input, so it is not overwritten"))
    } else if options.force {
        None
    } else if options.output.is_none() && options.out_dir.is_none() {
        Some(format!("{path} exists; name it with -o or --out-dir to replace it"))
    } else {
        (!output.kind.may_replace(&existing))
            .then(|| format!("{path} exists and is not {}; give --force to replace it", output.kind.name()))
    }
}

/// The same for two paths that may be one file, even on a file system that ignores case.
fn identity(path: &Path) -> String {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = absolute.parent().and_then(|folder| folder.canonicalize().ok());
    let resolved = folder.zip(path.file_name()).map_or(absolute, |(folder, name)| folder.join(name));
    resolved.to_string_lossy().to_lowercase()
}
